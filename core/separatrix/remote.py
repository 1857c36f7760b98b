"""The executor of a Dask cluster. Dask gives the chunks of a worker that dies to the others."""

from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from importlib import metadata

from separatrix.errors import InputError, SeparatrixError

_PATIENCE_S = 10.0  # to reach the scheduler, and again for a first worker


def _version() -> str:
    return metadata.version("separatrix")


@contextmanager
def dask_executor(address: str) -> Iterator[tuple[Executor, int]]:
    """With the number of the cluster's threads."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("a scheduler needs Dask: install Separatrix with its 'cluster' extra") from None
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError("the scheduler's address is empty; give one such as tcp://host:8786")
    try:
        client = Client(address, timeout=_PATIENCE_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, _PATIENCE_S)
            versions = set(client.run(_version).values())
        except TimeoutError:
            raise InputError(f"the scheduler at {address} has no workers") from None
        except ImportError:
            versions = {"none"}
        if others := versions - {_version()}:
            raise InputError(f"every worker needs Separatrix {_version()}, but one has {others.pop()}")
        try:
            yield client.get_executor(pure=False), sum(client.nthreads().values())
        except (KilledWorker, CancelledError, ConnectionError) as error:
            raise SeparatrixError(f"the cluster at {address} failed: {error}") from None
