"""A selection as text. Every number is written in full, so that it reads back to the bit."""

from typing import Any

from separatrix.models.cr3bp import CR3BP
from separatrix.models.system import System
from separatrix.trajectories.periodic.orbit import Orbit
from separatrix.trajectories.trajectory import Trajectory
from separatrix_app.document.selection import Selection
from separatrix_app.document.units import Units

_SYSTEM_KEYS = ("mu", "length_km", "time_s", "name", "bodies", "radii_km")


def state_text(selection: Selection[Any], time: float, physical: bool) -> str:
    state = selection.state_at(time)
    return "" if state is None else " ".join(map(repr, (state * Units(selection.system, physical).state).tolist()))


def _system_text(system: System) -> str:
    if system.name in System.names() and System.named(system.name) == system:
        return f"sx.System.named({system.name!r})"
    arguments = "".join(f"    {key}={getattr(system, key)!r},\n" for key in _SYSTEM_KEYS)
    return f"sx.System(\n{arguments})"


def python_text(trajectory: Trajectory) -> str:
    """A script that ends with the same trajectory, as `orbit` if it is periodic and as `trajectory` if not."""
    imports = ["import numpy as np", "import separatrix as sx"]
    model = "sx.CR3BP(system)"
    if not isinstance(trajectory.model, CR3BP):
        imports.append("from separatrix.models.kinds import model_from_record")
        model = f"model_from_record(system, {trajectory.model.record()!r})"
    rows = [f"    {node!r}," for node in trajectory.nodes.tolist()]
    kind = "Orbit" if isinstance(trajectory, Orbit) else "Trajectory"
    lines = [
        *imports,
        "",
        f"system = {_system_text(trajectory.system)}",
        "nodes = np.array([  # time, x, y, z, vx, vy, vz: nondimensional, in the rotating frame",
        *rows,
        "])",
        f"{kind.lower()} = sx.{kind}({model}, nodes, {trajectory.label!r})",
    ]
    return "\n".join(lines) + "\n"
