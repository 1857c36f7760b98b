"""The `separatrix` program: choose between a command and the window, and turn errors into one line."""

import io
import os
import sys
from pathlib import Path

from separatrix.errors import InputError, SeparatrixError, unknown_name

_COMMANDS = (
    "extract", "render", "orbits", "connect", "reroute", "route", "central", "tubes", "export", "cluster", "resonance",
    "basins", "catalog",
)  # fmt: skip


def _command(arguments: list[str]) -> int:
    from separatrix_app.cli import catalog, spatial, survey  # noqa: F401 (importing a module adds its commands)
    from separatrix_app.cli.commands import app

    if not app.registered_groups:
        app.add_typer(catalog.app, name="catalog")
    try:
        return app(arguments, prog_name="separatrix", standalone_mode=False) or 0
    except Exception as error:
        if hasattr(error, "format_message"):  # Typer's complaints about the arguments
            raise InputError(" ".join(error.format_message().split())) from None
        raise


def _window(arguments: list[str]) -> int:
    project = Path(arguments[0]) if arguments else None
    if project and not project.is_file():
        if project.suffix or len(project.parts) > 1:
            raise InputError(f"there is no project file {project}")
        raise unknown_name("command", arguments[0], _COMMANDS)
    if len(arguments) > 1:
        raise InputError(f"the window opens one project, and takes no {arguments[1]!r}")
    if sys.platform == "linux" and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise InputError("there is no display for the window; `separatrix --help` lists the commands that need none")
    from separatrix_app.window.launch import launch

    return launch(project)


def run(arguments: list[str]) -> int:
    """The exit code: 0, or 2 for bad input, 1 for work that failed, and 130 for Ctrl+C."""
    try:
        if arguments == ["--version"]:
            from importlib.metadata import version

            print(f"separatrix {version('separatrix')}")
            return 0
        is_command = arguments and (arguments[0] in _COMMANDS or arguments[0].startswith("-"))
        return _command(arguments) if is_command else _window(arguments)
    except SeparatrixError as error:
        print(f"separatrix: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except KeyboardInterrupt:
        return 130


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # an old console may lack a character of a name
    sys.exit(run(sys.argv[1:]))
