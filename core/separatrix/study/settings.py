"""A study: everything that decides what is computed for one map. docs/studies.md lists the keys."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from math import pi
from typing import Annotated, Any, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from separatrix.errors import InputError, unknown_name
from separatrix.maps.planar.apsis import CHOICES, Apsis
from separatrix.maps.planar.fixed_points.orbit import PeriodicOrbit
from separatrix.maps.planar.fixed_points.search import LONGEST_PERIOD, METHODS, MOST_EFFORT, CellSettings
from separatrix.maps.planar.images.convolution import LARGEST_SIDE, MOST_IMAGE_RETURNS
from separatrix.maps.planar.keplerian import KeplerianMap
from separatrix.maps.planar.manifolds.manifold import MOST_SEGMENTS, Arrival, Limits, Spacing
from separatrix.maps.planar.poincare import PoincareMap
from separatrix.maps.planar.sections import Plane
from separatrix.maps.window import Window
from separatrix.models.system import System

Side = Annotated[int, Field(ge=8, le=LARGEST_SIDE)]
_SKETCH_FRACTION = 8
_SMALLEST_SKETCH = 100  # segments: the roots of the longest orbits, and a few generations
_NO_EFFECT = {"name", "views", "clusters"}  # on what a project stores
Bounds = tuple[float, float, float, float]


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)

    @field_validator("*", mode="before")
    @classmethod
    def _no_truth_for_a_number(cls, value: Any, about: ValidationInfo) -> Any:
        if isinstance(value, bool) and cls.model_fields[about.field_name or ""].annotation is not bool:
            raise InputError(f"{str(value).lower()} is not a value that it can have")
        return value

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        keys = [str(key).strip().casefold().replace("-", "_") for key in table]
        for key, given in zip(keys, table, strict=True):
            if key not in cls.model_fields:
                raise unknown_name("key", str(given), cls.model_fields)
            if keys.count(key) > 1:
                raise InputError(f"the key {key!r} is given twice")
        return dict(zip(keys, table.values(), strict=True))


class _SystemTable(_Table):
    mu: float
    length_km: float
    time_s: float
    name: str = "custom"
    bodies: tuple[str, str] = ("P1", "P2")
    radii_km: tuple[float, float] = (0.0, 0.0)


class SectionSettings(_Table):
    kind: str = "plane"
    axis: str = "y"
    level: float = 0.0
    direction: int = 1
    body: str = "P1"
    sense: str = "prograde"
    coordinates: str = "xy"
    keplerian_axis: float | None = None

    @field_validator("kind", "axis", "sense", "coordinates")
    @classmethod
    def _any_case(cls, word: str) -> str:
        return word.strip().casefold()

    def map_of(self, system: System, jacobi: float) -> PoincareMap:
        if self.kind not in (kinds := ("plane", *CHOICES["kind"])):
            raise unknown_name("kind of section", self.kind, kinds)
        body = CHOICES["body"][system.place_of(self.body)]
        flat = self.kind == "plane"
        # Both are made, so that a mistake shows even in a key that this kind does not use.
        plane = Plane(self.axis, self.level, self.direction)
        apsis = Apsis(body, "periapsis" if flat else self.kind, self.sense, self.coordinates)
        section = plane if flat else apsis
        if self.keplerian_axis is None:
            return PoincareMap(system, jacobi, section)
        if (self.kind, body, self.coordinates) != ("periapsis", "P1", "angle"):
            raise InputError(f"keplerian_axis needs the periapsis about {system.bodies[0]}, with coordinates 'angle'")
        return KeplerianMap(system, jacobi, axis=self.keplerian_axis)


class ClusterSettings(_Table):
    grid: tuple[int, int] = (400, 400)
    returns: int = 3
    min_cluster_size: int = 200
    min_samples: int = 5
    jacobi: tuple[float, ...] = ()
    heights: tuple[float, ...] = (0.0,)


class ImageSettings(_Table):
    size: tuple[Side, Side] = (1024, 512)
    returns: int = Field(default=100, ge=4, le=MOST_IMAGE_RETURNS)
    passes: int = Field(default=3, ge=1, le=20)


class OrbitSettings(_Table):
    effort: float = Field(default=1.0, gt=0, le=MOST_EFFORT)
    max_index: float = Field(default=1e6, ge=1, le=1e9)
    methods: tuple[str, ...] = METHODS
    grid: tuple[int, int] = (24, 16)
    levels: int = 3
    shortest_edge: float | None = None

    @field_validator("methods")
    @classmethod
    def _any_case(cls, methods: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(method.strip().casefold() for method in methods)

    @property
    def cells(self) -> CellSettings:
        return CellSettings(self.grid, self.levels, shortest_edge=self.shortest_edge)


class ManifoldSettings(_Table):
    featured: tuple[str, ...] = ("L1-lyapunov", "DRO-p3")
    segments: int = Field(default=Limits.segments, ge=1, le=MOST_SEGMENTS)
    skeleton_segments: int = Field(default=1500, ge=0, le=MOST_SEGMENTS)
    max_index: float = Field(default=2500.0, ge=1)
    central: int = Field(default=0, ge=0)
    depth: int = Limits.depth
    flight_days: float | None = None
    stop_at_impact: bool = False
    arrival_distance: float = Arrival.distance
    arrival_angle: float = Arrival.angle
    spacing: dict[str, float] = {}

    def limits(self, segments: int | None = None) -> Limits:
        return Limits(segments or self.segments, self.depth, self.flight_days, self.stop_at_impact)

    def skeleton_limits(self, orbit: PeriodicOrbit) -> Limits:
        """No spacecraft can follow an orbit that passes under a surface, so only a sketch of its manifolds is grown."""
        sketch = max(self.skeleton_segments // _SKETCH_FRACTION, min(self.skeleton_segments, _SMALLEST_SKETCH))
        return self.limits(sketch if orbit.impacts else self.skeleton_segments)

    @property
    def arrival(self) -> Arrival:
        return Arrival(self.arrival_distance, self.arrival_angle)


class Study(_Table):
    """Everything that decides what is computed for one map. Bad settings raise `InputError`.

    Parameters
    ----------
    system : System, str or dict
        A system, its name, or the arguments of `System`.
    jacobi : float
    name : str, optional
    window : tuple of four float, optional
        The ranges of the section's coordinates. By default it suits the system and the section.
    max_period : int, optional
        The most crossings of a periodic orbit.
    views : dict of str to window, optional
    section, image, orbits, manifolds, clusters : dict, optional
        Tables of the keys that the manual's page on studies lists.
    """

    system: Any
    jacobi: float
    name: str = ""
    window: Bounds | None = None
    max_period: int = Field(default=12, ge=1, le=LONGEST_PERIOD)
    views: dict[str, Bounds] = {}
    section: SectionSettings = SectionSettings()
    image: ImageSettings = ImageSettings()
    orbits: OrbitSettings = OrbitSettings()
    manifolds: ManifoldSettings = ManifoldSettings()
    clusters: ClusterSettings = ClusterSettings()

    def __init__(self, /, **settings: Any) -> None:
        try:
            super().__init__(**settings)
        except ValidationError as error:
            raise InputError(_first_fault(error)) from None

    @field_validator("system")
    @classmethod
    def _system(cls, given: object) -> System:
        if isinstance(given, System | str):
            return System.named(given) if isinstance(given, str) else given
        return System(**_SystemTable.model_validate(given).model_dump())

    @field_serializer("system")
    def _system_table(self, system: System) -> dict[str, Any]:
        return {key: getattr(system, key) for key in _SystemTable.model_fields}

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        # Building each of these checks it.
        _ = self.pmap, self.bounds, self.spacing, self.orbits.cells, self.manifolds.limits(), self.manifolds.arrival
        for view in self.views.values():
            Window.of(view)
        for method in set(self.orbits.methods) - set(METHODS):
            raise unknown_name("method", method, METHODS)
        return self

    @cached_property
    def pmap(self) -> PoincareMap:
        return self.section.map_of(self.system, self.jacobi)

    @property
    def section_title(self) -> str:
        text = str(self.pmap.section) if self.pmap.is_flow else f"Keplerian map at a = {self.section.keplerian_axis:g}"
        return text.replace("P1", self.system.bodies[0]).replace("P2", self.system.bodies[1])

    @property
    def title(self) -> str:
        section = "" if self.pmap.section == Plane() else f", {self.section_title}"
        return self.name or "{}–{}, C = {:.10g}{}".format(*self.system.bodies, self.jacobi, section)

    @property
    def bounds(self) -> Window:
        """The window; by default the space between the primaries, or the neighbourhood of a small P2."""
        if self.window is not None:
            return Window.of(self.window)
        if isinstance(self.pmap.section, Apsis):
            return self._apsis_bounds(self.pmap.section)
        reach = self.system.hill_radius
        place = 1 - self.system.mu if self.section.axis == "y" else 0.0
        if reach < 0.1:
            return Window(place - 3 * reach, place + 3 * reach, -5 * reach, 5 * reach)
        left, right = (place - 1.4, place + reach) if self.section.axis == "y" else (-1.0, 1.0)
        return Window(left, right, -2.5, 2.5)

    def _apsis_bounds(self, section: Apsis) -> Window:
        """Within the gateways; but round P1 the angle's map of a small P2 shows the orbits outside that one."""
        system = self.system
        reach = 1.05 * system.hill_radius if section.place else 1.0
        if not section.wraps:
            return Window(system.centres[section.place] - reach, system.centres[section.place] + reach, -reach, reach)
        if section.place:
            return Window(-pi, pi, 0.1 * reach, 0.7 * reach)
        return Window(-pi, pi, 0.3, 0.75) if system.hill_radius > 0.1 else Window(-pi, pi, 1.05, 2.0)

    def view(self, wanted: str | None) -> Window:
        """The window, one of `views` by name, or four numbers with commas between."""
        named = {name.casefold(): bounds for name, bounds in self.views.items()}
        if wanted is None or wanted.casefold() in named:
            return self.bounds if wanted is None else Window.of(named[wanted.casefold()])
        try:
            bounds = [float(part.replace("−", "-")) for part in wanted.split(",")]
        except ValueError:
            raise unknown_name("view", wanted, self.views) from None
        return Window.of(bounds)

    @property
    def spacing(self) -> Spacing:
        scaled = vars(Spacing.scaled(self.system))
        for key in set(self.manifolds.spacing) - set(scaled):
            raise unknown_name("key of spacing", key, scaled)
        return Spacing(**scaled | self.manifolds.spacing)

    def changed(self, **settings: Any) -> Study:
        """A copy with some settings replaced. A table is merged key by key, as in `orbits={"effort": 0.1}`."""
        current = self.model_dump()
        tables = {"section", "image", "orbits", "manifolds", "clusters"} & settings.keys()
        return Study(**current | settings | {key: current[key] | dict(settings[key]) for key in tables})

    def same_map(self, other: Study, *, at_any_jacobi: bool = False) -> bool:
        """Whether the two would compute the same things."""
        ignored = _NO_EFFECT | ({"jacobi"} if at_any_jacobi else set())
        return self.model_dump(exclude=ignored) == other.model_dump(exclude=ignored)


def _first_fault(error: ValidationError) -> str:
    fault = error.errors()[0]
    place = ".".join(part for part in fault["loc"] if isinstance(part, str))
    if fault["type"] == "value_error":
        return f"{place}: {fault['ctx']['error']}" if place else str(fault["ctx"]["error"])
    if fault["type"] == "too_long":
        return f"{place} has too many numbers; if they have decimal commas, put semicolons between them"
    if fault["type"] == "missing":
        return f"{place} has too few numbers" if isinstance(fault["loc"][-1], int) else f"{place} is missing"
    return f"{place}: {fault['msg'][0].lower()}{fault['msg'][1:]}, not {fault['input']!r}"
