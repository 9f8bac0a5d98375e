"""Writing a file that appears only when it is whole."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from oaipmh.errors import OaihubError, UsageError


@contextmanager
def whole_file(path: Path, mode: int = 0o666) -> Iterator[BinaryIO]:
    """An earlier file stays until then. A pipe or a device is written in place."""
    in_place = path.exists() and not path.is_file()
    # A link stays a link. /dev/stdout is one.
    target = Path(os.path.realpath(path))
    partial = path if in_place else Path(f"{target}.{os.getpid()}.partial")
    try:
        stream = open(partial, "wb", opener=lambda name, flags: os.open(name, flags, mode))  # noqa: SIM115
    except OSError as error:
        raise UsageError(f"{path} cannot be written: {error.strerror}. Choose another file.") from None
    try:
        with stream:
            yield stream
            stream.flush()
            if not in_place:
                os.fsync(stream.fileno())
        if not in_place:
            partial.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OaihubError(f"{path} could not be written: {error.strerror}. Check the free space.") from None
    finally:
        if not in_place:
            partial.unlink(missing_ok=True)
