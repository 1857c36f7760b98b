"""The models that a command or a file can name."""

from collections.abc import Mapping
from typing import Any

from separatrix.errors import unknown_name
from separatrix.models.bicircular import Bicircular
from separatrix.models.cr3bp import CR3BP
from separatrix.models.model import Model
from separatrix.models.real.ephemeris import Ephemeris
from separatrix.models.system import System

MODELS: dict[str, type[Model]] = {CR3BP.kind: CR3BP, Bicircular.kind: Bicircular, Ephemeris.kind: Ephemeris}


def model_from_record(system: System, record: Mapping[str, Any]) -> Model:
    """The model that gave this `record()`."""
    if record["kind"] not in MODELS:
        raise unknown_name("model", str(record["kind"]), MODELS)
    return MODELS[record["kind"]].from_record(system, record)
