"""The web layer: the public catalogue, the operator pages, middleware and monitoring."""

import os
from pathlib import Path

#: The environment variable that names the folder shared by a server's web processes. prometheus-client reads it too.
SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"


def shared_folder() -> Path | None:
    return Path(folder) if (folder := os.environ.get(SHARED_FOLDER)) else None
