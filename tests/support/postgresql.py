"""A throwaway PostgreSQL cluster on loopback."""

import os
import shutil
import subprocess
import tempfile
from itertools import count
from pathlib import Path

from tests.support.commands import free_port

_MEMORY = Path("/dev/shm")


def find_programs():
    """Debian keeps the server's programs off the PATH."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl")) or [shutil.which("pg_ctl")]
    return found[-1] and Path(found[-1]).resolve().parent


class Cluster:
    def __init__(self, programs, on_disk=False):
        self.programs, self.port, self._numbers = programs, free_port(), count()
        # Each database is hundreds of files, which come and go ten times faster in memory.
        in_memory = not on_disk and _MEMORY.is_dir() and shutil.disk_usage(_MEMORY).free > 2**31
        self.folder = Path(tempfile.mkdtemp(prefix="oaihub-postgresql-", dir=_MEMORY if in_memory else None))
        # PostgreSQL refuses to run as root.
        self.user = "nobody" if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(self.folder, self.user)

    def _run(self, program, *arguments):
        command = [self.programs / program, "-D", "data", *arguments]
        subprocess.run(command, user=self.user, cwd=self.folder, check=True, stdout=subprocess.DEVNULL)

    def __enter__(self):
        self._run("initdb", "-U", "oaihub", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        self.start()
        return self

    def __exit__(self, *exception):
        self.stop("immediate")
        shutil.rmtree(self.folder)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k '' -F -c max_connections=300"
        self._run("pg_ctl", "start", "-w", "-t", "300", "-l", "log", "-o", options)

    def stop(self, mode="fast"):
        self._run("pg_ctl", "stop", "-w", "-t", "300", "-m", mode)

    def url(self, name):
        return f"postgresql://oaihub@127.0.0.1:{self.port}/{name}"

    def execute(self, statement, database="postgres"):
        import psycopg

        with psycopg.connect(self.url(database), autocommit=True) as connection:
            connection.execute(statement)

    def new_database(self, options=""):
        """Its address."""
        name = f"store{next(self._numbers)}"
        self.execute(f"CREATE DATABASE {name} {options}")
        return self.url(name)
