"""The models that a command or a file can name."""

import os
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from separatrix.errors import InputError, unknown_name
from separatrix.models.bicircular import Bicircular
from separatrix.models.cr3bp import CR3BP
from separatrix.models.model import Model
from separatrix.models.real.ephemeris import Ephemeris
from separatrix.models.real.forces import Force
from separatrix.models.system import System

MODELS: dict[str, type[Model]] = {CR3BP.kind: CR3BP, Bicircular.kind: Bicircular, Ephemeris.kind: Ephemeris}
_IN_WORDS = {"epoch": "epoch", "sun_angle_deg": "angle of the Sun", "kernels": "kernel", "forces": "added force"}


def model_from_record(system: System, record: Mapping[str, Any]) -> Model:
    """The model that gave this `record()`."""
    if record["kind"] not in MODELS:
        raise unknown_name("model", str(record["kind"]), MODELS)
    return MODELS[record["kind"]].from_record(system, record)


def model_class(name: str) -> type[Model]:
    """The model of this name, in any case."""
    kind = str(name).strip().casefold()
    if kind not in MODELS:
        raise unknown_name("model", str(name), MODELS)
    return MODELS[kind]


def build_model(
    name: str,
    system: System,
    *,
    epoch: str | datetime | float | None = None,
    sun_angle_deg: float | None = None,
    kernels: Sequence[str | os.PathLike[str]] = (),
    forces: Iterable[Force] | None = None,
) -> Model:
    """A model from its name and options. An option that would have no effect is refused.

    Parameters
    ----------
    name : str
        "cr3bp", "bicircular" or "ephemeris", in any case.
    system : System
    epoch : str, datetime or float, optional
        The date of time 0. The bicircular model then has the Sun where it really is.
    sun_angle_deg : float, optional
        The bicircular Sun's angle from the rotating x axis at time 0, in place of a date.
    kernels : sequence of paths
        SPK files, for the date.
    forces : sequence of GravityField and LightPressure, optional
        As for an `Ephemeris`.

    Returns
    -------
    Model
    """
    chosen = model_class(name)
    options = {"epoch": epoch, "sun_angle_deg": sun_angle_deg, "kernels": kernels or None, "forces": forces}
    given = {option: value for option, value in options.items() if value is not None}
    for option in given:
        if option not in chosen.options:
            takers = " or the ".join(kind for kind, model in MODELS.items() if option in model.options)
            raise InputError(f"the {chosen.kind} model takes no {_IN_WORDS[option]}: that is for the {takers} model")
    return chosen.from_options(system, given)
