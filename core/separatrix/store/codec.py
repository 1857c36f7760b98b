"""How each kind of result is stored. A new kind is one `register` in any module of `separatrix.store.codecs`.

A codec turns a result into named fields, and back. A field may hold None, a number, text, an array, another result
that has a codec, or tuples, lists and dicts of those. A result that several others hold is stored once, and is one
object again when it is read.
"""

from __future__ import annotations

import builtins
import dataclasses
import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

Fields = dict[str, Any]
Upgrade = Callable[[Fields], Fields]


@dataclass(frozen=True, eq=False)
class Codec:
    """One kind of stored result. Results must be immutable: one that was saved is not looked at again.

    Parameters
    ----------
    kind : str
        Its name in the file, which never changes.
    type : type
        The class of the results. A subclass needs a codec of its own.
    encode, decode : callable
        From a result to its fields, and back.
    version : int
        Raised whenever a field is added, or changes its name or meaning.
    upgrades : mapping of int to callable
        For each earlier version, a function from its fields to those of the next.
    numerous : bool
        Whether they come in thousands. A tuple of them is then stored as a table, with an array for each field.
    """

    kind: str
    type: type
    encode: Callable[[Any], Fields]
    decode: Callable[[Fields], Any]
    version: int = 1
    upgrades: Mapping[int, Upgrade] = field(default_factory=dict)
    numerous: bool = False

    @classmethod
    def of_dataclass(cls, kind: str, type: builtins.type, **options: Any) -> Codec:
        """A codec that stores each field of a dataclass under its name.

        `options` are `version`, `upgrades` and `numerous`.
        """
        return cls(kind, type, fields_of, lambda fields: type(**fields), **options)

    def with_more_fields(self) -> Codec:
        """The next version, for new fields that have defaults. A Separatrix that lacks them then says why it stops."""
        return dataclasses.replace(self, version=self.version + 1, upgrades={**self.upgrades, self.version: dict})

    def read(self, fields: Fields, version: int) -> Any:
        """The result, from fields of this or an earlier version."""
        for earlier in range(version, self.version):
            fields = self.upgrades[earlier](fields)
        return self.decode(fields)


@dataclass(frozen=True, eq=False)
class UnknownResult:
    """A result whose kind has no codec here, such as one of the window's in a script. It is saved as it was."""

    kind: str
    version: int
    fields: Fields = field(repr=False)


_BY_KIND: dict[str, Codec] = {}
_BY_TYPE: dict[type, Codec] = {}


@cache
def _field_names(type: type) -> tuple[str, ...]:
    return tuple(declared.name for declared in dataclasses.fields(type) if declared.init)


def fields_of(result: Any) -> Fields:
    """The fields that the constructor of a dataclass takes."""
    return {name: getattr(result, name) for name in _field_names(type(result))}  # type: ignore[arg-type]


def register(codec: Codec) -> None:
    """Let projects hold this kind of result."""
    if codec.kind in _BY_KIND and _BY_KIND[codec.kind].type is not codec.type:
        raise ValueError(f"the kind {codec.kind!r} is already that of {_BY_KIND[codec.kind].type.__name__}")
    if set(codec.upgrades) != set(range(1, codec.version)):
        raise ValueError(f"version {codec.version} of {codec.kind!r} needs an upgrade from each earlier one")
    _BY_KIND[codec.kind] = codec
    _BY_TYPE[codec.type] = codec


@cache
def _load_library_codecs() -> None:
    package = importlib.import_module("separatrix.store.codecs")
    for module in pkgutil.iter_modules(package.__path__):
        importlib.import_module(f"{package.__name__}.{module.name}")


def codecs() -> Mapping[str, Codec]:
    """Every codec, by its kind."""
    _load_library_codecs()
    return _BY_KIND


def codec_for(result: object) -> Codec | None:
    """The codec that stores this object, if there is one."""
    _load_library_codecs()
    if isinstance(result, UnknownResult):
        return Codec(result.kind, UnknownResult, lambda unknown: unknown.fields, dict, result.version)
    return _BY_TYPE.get(type(result))
