"""The two decorators that compile a kernel, and the folder where compiled code is kept."""

import hashlib
import os
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import platformdirs

Function = TypeVar("Function", bound=Callable[..., Any])


@cache
def cache_folder() -> Path | None:
    """A folder named for all kernel sources, or None if it cannot be written.

    numba checks only the file of the function that it caches, and so would miss an edit to a callee.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    root = os.environ.get("SEPARATRIX_CACHE") or platformdirs.user_cache_dir("separatrix", appauthor=False)
    folder = Path(root) / "kernels" / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the result between launches."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if (folder := cache_folder()) is not None:
        # numba reads this global once, here; other users of numba in the process keep their own setting.
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = theirs
    return compiled


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It cannot allocate, and so pays for no reference counts.

    It is always inlined. A call would reach the helper's own copy in the process that compiled it, and the kernel's
    in one that loads the cache; the two fuse multiplications differently, and so would differ in the last digit.
    """
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False, "forceinline": True}
    return numba.njit(error_model="numpy", fastmath={"contract"}, **options)(function)
