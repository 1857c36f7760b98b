"""An `-o` that is either a project to add to or a file to write. It is checked before the work starts."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from separatrix.study.results import Project
    from separatrix.trajectories.designs.itinerary import Itinerary
    from separatrix.trajectories.flight import Flight


class Output:
    def __init__(self, path: Path | None, force: bool, other_endings: tuple[str, ...] = ()) -> None:
        from separatrix.formats.exports.export import ending_of
        from separatrix.store.project_file import ProjectFile
        from separatrix_app.cli.console import read_or_start, require_new

        self.path = path
        self.ending = path.suffix.casefold() if path else ""
        self.project = ProjectFile(path) if path and self.ending == ".sepx" else None
        if self.project:
            read_or_start(self.project)
        elif path:
            if self.ending not in other_endings:
                ending_of(path)
            require_new(path, force)

    def change_project(self, change: Callable[["Project"], "Project"]) -> None:
        from separatrix_app.cli.console import read_or_start

        assert self.project
        with self.project.reserved():
            self.project.write(change(read_or_start(self.project)))

    def write_itinerary(self, itinerary: "Itinerary", epoch: str | float | None = None) -> None:
        from separatrix.formats.exports.export import export

        def add(project: "Project") -> "Project":
            named = replace(itinerary, name=project.unused_name(itinerary.name))
            return replace(project, itineraries=(*project.itineraries, named))

        if self.project:
            self.change_project(add)
        elif self.path:
            export(self.path, itinerary, epoch)


def conclude(design: "Itinerary | Flight", warnings: Sequence[str] | None = None) -> None:
    """Once its files are written: tell of a design's warnings, and end with an error if its audit failed."""
    from separatrix.errors import SeparatrixError
    from separatrix.trajectories.designs.itinerary import Itinerary
    from separatrix.wording import counted
    from separatrix_app.cli.console import say

    for warning in design.warnings if warnings is None else warnings:
        say(f"Warning: {warning}")
    if isinstance(design, Itinerary) and not design.audit.passed:  # a flight is a fact, and was asked for nothing
        misses = counted(len(design.audit.misses), "miss", "misses")
        raise SeparatrixError(f"the audit of {design.name!r} failed, with {misses}: it does not do what was asked")
