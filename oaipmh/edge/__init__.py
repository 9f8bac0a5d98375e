"""What stands between the web application and those who run it: the proxy, the rate limit, health and metrics."""

import os
from pathlib import Path

#: Names a folder that the web processes of one server share. The name is prometheus-client's.
SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"


def shared_folder() -> Path | None:
    return Path(folder) if (folder := os.environ.get(SHARED_FOLDER)) else None
