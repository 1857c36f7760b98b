"""Read text however it was saved, and write a file so that a failure leaves the earlier one as it was."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from separatrix.errors import InputError


def _decoded(raw: bytes) -> str:
    if raw[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return raw.decode("utf-16", "replace")
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le", "replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        from charset_normalizer import from_bytes

        # Our files are nearly all ASCII, which is too little to guess from, so Western Windows is tried first.
        return str(from_bytes(raw, cp_isolation=["cp1252"]).best() or from_bytes(raw).best() or "")


def read_text(path: Path, most_bytes: int) -> str:
    """With plain line ends, from UTF-8, UTF-16 or a Windows code page."""
    try:
        if path.stat().st_size > most_bytes:
            raise InputError(f"{path.name} is too large: the limit is {most_bytes / 1e6:g} MB")
        return _decoded(path.read_bytes()).replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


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
