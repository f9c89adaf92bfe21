"""Write a file whole or not at all."""

from __future__ import annotations

import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

FilePath = str | os.PathLike[str]


@contextmanager
def replacing(path: FilePath) -> Iterator[BinaryIO]:
    """Open a scratch file that takes the place of `path` only if the block ends well."""
    if Path(path).exists() and not Path(path).is_file():
        with open(path, "wb") as device:  # A pipe or /dev/null must not be replaced.
            yield device
        return
    target = Path(path).resolve()
    scratch = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")
    try:
        with scratch.open("xb") as file:
            if target.exists():
                scratch.chmod(stat.S_IMODE(target.stat().st_mode))
            yield file
            file.flush()
            os.fsync(file.fileno())
        scratch.replace(target)
    except OSError as error:
        if error.filename == str(scratch):
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        raise
    finally:
        scratch.unlink(missing_ok=True)


def write_atomically(path: FilePath, content: str | bytes) -> None:
    """Replace the file whole, or leave it as it was."""
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)
