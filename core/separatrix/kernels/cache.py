"""The two decorators that compile a kernel, and the folder where compiled code is kept."""

import hashlib
import os
import pickle
import sys
import uuid
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar

import numba
import platformdirs
from numba.core import codegen, compiler, serialize

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def cache_folder() -> Path:
    """A folder named for all kernel sources.

    numba checks only the file of the function that it caches, and so would miss an edit to a callee.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("SEPARATRIX_CACHE") or platformdirs.user_cache_dir("separatrix", appauthor=False)
    return Path(root) / "kernels" / digest.hexdigest()[:16]


def is_cached(name: str) -> bool:
    """Whether the kernel with this name has been compiled before."""
    return any(cache_folder().glob(f"{name}-*.bin"))


class _CheckedFiles:
    """In the place of numba's index and data files, which it trusts: damaged machine code would crash the process.

    Each entry is one file, named for its key and compressed for the sake of the checksum. A bad one is a miss.
    """

    def __init__(self, folder: Path, name: str) -> None:
        self._folder = folder
        self._name = name

    def _path(self, key: tuple[Any, ...]) -> Path:
        digest = hashlib.sha256(repr((key[:2], sys.version_info[:2])).encode())  # the signature and the processor
        return self._folder / f"{self._name}-{digest.hexdigest()[:16]}.bin"

    def load(self, key: tuple[Any, ...]) -> Any:
        try:
            return pickle.loads(zlib.decompress(self._path(key).read_bytes()))
        except Exception:
            return None

    def save(self, key: tuple[Any, ...], data: Any) -> None:
        draft = self._folder / f"{uuid.uuid4().hex}.part"
        with suppress(OSError):
            try:
                draft.write_bytes(zlib.compress(serialize.dumps(data), 1))
                draft.replace(self._path(key))
            finally:
                draft.unlink(missing_ok=True)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result between launches if that can be done."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    # numba reads this global once, here; other users of numba in the process keep their own setting.
    theirs = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder())
    try:
        with suppress(RuntimeError, OSError):  # numba has found no folder that it can write
            compiled.enable_caching()
            compiled._cache._cache_file = _CheckedFiles(cache_folder(), function.__name__)
    finally:
        numba.config.CACHE_DIR = theirs
    return compiled


class _LinkedLibrary(codegen.JITCodeLibrary):
    """The code of a function that is only ever linked into a kernel, and optimised there.

    numba would optimise it and make machine code of it, together with all that it calls: once for each level of calls.
    That is slow. And a process that had compiled a kernel would call those copies, while one that loaded it from the
    cache called the kernel's own; the two fuse multiplications differently, and so would differ in the last digit.
    """

    codegen = SimpleNamespace(set_env=lambda name, environment: None)  # there is no machine code to tell

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _LinkingCompiler(compiler.Compiler):
    def __init__(self, typing_context: Any, target_context: Any, library: Any, *others: Any) -> None:
        super().__init__(typing_context, target_context, _LinkedLibrary(target_context.codegen(), "linked"), *others)


def routine(function: Function, **options: Any) -> Function:
    """Compile a function that only kernels call. It cannot allocate, and so pays for no reference counts."""
    options |= {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(error_model="numpy", fastmath={"contract"}, pipeline_class=_LinkingCompiler, **options)(function)


def helper(function: Function) -> Function:
    """A `routine` that is always inlined."""
    return routine(function, forceinline=True)
