"""public_api.txt is the promise. A line there may be added to, but never changed or removed."""

import ast
import inspect
import re
from pathlib import Path

import pytest
import typer

import separatrix as sx
from separatrix_app.cli.main import _command_names, application

PAGE = Path(__file__).with_name("public_api.txt").read_text(encoding="utf-8")
NAMES, COMMANDS = (
    re.sub(r"\n {4}(?=\S)", " ", block).splitlines() for block in re.findall(r"```\n(.*?)```", PAGE, re.S)
)


def assert_callable_as(listed, function):
    """Every call that fits the listed arguments, by place or by name, still fits."""
    promised = ast.parse(f"def f{listed}: ...").body[0].args
    now = {name: own for name, own in inspect.signature(function).parameters.items() if name != "self"}
    placed, named = ([own.arg for own in part] for part in (promised.args, promised.kwonlyargs))
    assert [name for name, own in now.items() if own.kind == own.POSITIONAL_OR_KEYWORD][: len(placed)] == placed
    assert set(named) <= set(now)
    assert not promised.kwarg or any(own.kind == own.VAR_KEYWORD for own in now.values())
    needed = placed[: len(placed) - len(promised.defaults)]
    needed += [name for name, default in zip(named, promised.kw_defaults, strict=True) if default is None]
    assert {n for n, own in now.items() if own.default is own.empty and own.kind != own.VAR_KEYWORD} <= set(needed)


@pytest.mark.parametrize("line", NAMES, ids=lambda line: re.match(r"[\w.]+", line)[0])
def test_a_listed_name_takes_its_arguments_and_has_its_attributes(line):
    path, arguments, attributes = re.fullmatch(r"([\w.]+)(\(.*\))?(?:: (.*))?", line).groups()
    thing = sx
    for name in path.split("."):
        thing = getattr(thing, name)
    if arguments:
        assert_callable_as(arguments, thing)
    declared = {name for base in getattr(thing, "__mro__", ()) for name in inspect.get_annotations(base)}
    assert [name for name in (attributes or "").split() if name not in declared and not hasattr(thing, name)] == []


def test_every_public_name_is_listed():
    assert {re.match(r"\w+", line)[0] for line in NAMES} == set(sx.__all__)


def test_the_commands_have_exactly_the_listed_flags():
    def flags(group, prefix=""):
        for name, command in group.commands.items():
            if hasattr(command, "commands"):
                yield from flags(command, f"{name} ")
            else:
                shown = (own for own in command.params if not getattr(own, "hidden", False))
                yield prefix + name, {flag for own in shown for flag in own.opts if flag.startswith("-")}

    group = typer.main.get_command(application())
    listed = {}
    for name, _, rest in (line.partition(":") for line in COMMANDS):
        listed.setdefault(name, set()).update(rest.split())
    assert dict(flags(group)) == listed
    assert set(group.commands) == set(_command_names())


@pytest.mark.parametrize("changed", [lambda a, c=1: 0, lambda b, a: 0, lambda a, b: 0, lambda a, b=1, *, c: 0])
def test_the_guard_sees_a_break(changed):
    assert_callable_as("(a, b=...)", lambda a, b=1, c=2: 0)
    with pytest.raises(AssertionError):
        assert_callable_as("(a, b=...)", changed)
