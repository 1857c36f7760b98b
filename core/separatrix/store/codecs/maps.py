"""A project, its maps, and what is computed over a map's whole window."""

from separatrix.maps.planar.apsis import Apsis
from separatrix.maps.planar.fixed_points.guesses.mesh import Mesh
from separatrix.maps.planar.images.clusters import Clusters, Descriptions
from separatrix.maps.planar.images.convolution import MapImage
from separatrix.maps.planar.keplerian import KeplerianMap
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.maps.planar.sections import Plane
from separatrix.maps.window import Window
from separatrix.store.codec import Codec, register
from separatrix.study.results import MapResult, Project
from separatrix.study.settings import ClusterSettings, Study

register(Codec.of_dataclass("project", Project))
register(Codec.of_dataclass("map", MapResult))
register(Codec("study", Study, Study.model_dump, lambda fields: Study(**fields)))
register(Codec("window", Window, Window._asdict, lambda fields: Window(**fields)))

register(Codec.of_dataclass("poincare map", PoincareMap))
register(Codec.of_dataclass("keplerian map", KeplerianMap))
register(Codec.of_dataclass("plane section", Plane))
register(Codec.of_dataclass("apsis section", Apsis))

register(Codec.of_dataclass("image", MapImage))
register(Codec.of_dataclass("mesh", Mesh))
register(Codec.of_dataclass("descriptions", Descriptions))
register(Codec.of_dataclass("clusters", Clusters))
register(Codec("cluster settings", ClusterSettings, ClusterSettings.model_dump, ClusterSettings.model_validate))
