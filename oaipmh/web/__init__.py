"""The web pages: the public catalogue and the operator pages."""

import os
from pathlib import Path

# Middleware and monitoring for the web application: proxy headers, rate limit, buffering, health and metrics.
#: The environment variable that names the folder shared by a server's web processes. prometheus-client reads it too.
SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"


def shared_folder() -> Path | None:
    return Path(folder) if (folder := os.environ.get(SHARED_FOLDER)) else None
