"""Write a file so that a failure leaves the earlier one as it was."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from separatrix.errors import InputError


@contextmanager
def replacing(target: str | os.PathLike[str]) -> Iterator[Path]:
    """A path beside the target to write to, which takes the target's place if the block ends well."""
    path = Path(target).expanduser().resolve()
    if not path.parent.is_dir():
        raise InputError(f"cannot write {target}: there is no folder {path.parent}")
    draft = path.with_name(f".{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        yield draft
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def write_text(target: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8. A CSV file gets a byte-order mark, without which Excel misreads it."""
    with replacing(target) as draft:
        draft.write_text(text, "utf-8-sig" if draft.suffix.casefold() == ".csv" else "utf-8")
