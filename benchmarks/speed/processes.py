"""Runs the programs under test, and notes their time and memory. Memory is read from Linux's /proc."""

import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, NamedTuple

#: The command that is installed beside this Python.
OAIHUB = Path(sys.executable).with_name("oaihub")


class Usage(NamedTuple):
    began: float
    seconds: float
    cpu: float
    megabytes: float
    output: str
    #: The peaks of all its processes, added up.
    megabytes_in_all: float = 0


class Process(subprocess.Popen):
    """With default settings, whatever the caller's environment says."""

    def __init__(self, command: Sequence[object], output: IO[bytes], errors: IO[bytes], env: Mapping[str, str]) -> None:
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("OAIHUB_")}
        env = {**inherited, "no_proxy": "127.0.0.1", **env}
        super().__init__(list(map(str, command)), stdout=output, stderr=errors, env=env)
        #: The peak resident memory of it and of each descendant.
        self.peaks: dict[str, float] = {}
        threading.Thread(target=self._watch, daemon=True).start()

    @property
    def megabytes(self) -> float:
        """Of the largest process."""
        return max(self.peaks.copy().values(), default=0.0)

    def _watch(self) -> None:
        while self.returncode is None:
            self.look()
            time.sleep(0.25)

    def look(self) -> None:
        family = [str(self.pid)]
        for pid in family:
            with suppress(OSError):
                if peak := re.search(r"VmHWM:\s*(\d+)", Path("/proc", pid, "status").read_text()):
                    self.peaks[pid] = int(peak[1]) * 1024 / 1e6
                for children in Path("/proc", pid, "task").glob("*/children"):
                    family += children.read_text().split()


@contextmanager
def started(command: Sequence[object], env: Mapping[str, str], output: IO[bytes] | None = None) -> Iterator[Process]:
    """The process is ended with the block. If the block fails, the end of its standard error is shown."""
    with tempfile.TemporaryFile() as errors, Process(command, output or errors, errors, env) as process:
        try:
            yield process
        except Exception:
            errors.seek(0)
            print(errors.read()[-2000:].decode(errors="replace"), file=sys.stderr)
            raise
        finally:
            process.terminate()


def run(*command: object, env: Mapping[str, str] | None = None) -> Usage:
    began = time.monotonic()
    with tempfile.TemporaryFile() as output, started(command, env or {}, output) as process:
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.monotonic() - began, os.waitstatus_to_exitcode(status)
        output.seek(0)
        text = output.read().decode()
        if process.returncode:
            raise RuntimeError(f"{' '.join(map(str, command))} exited with {process.returncode}: {text[-2000:]}")
    megabytes = max(process.megabytes, usage.ru_maxrss * 1024 / 1e6)
    return Usage(began, seconds, usage.ru_utime + usage.ru_stime, megabytes, text, sum(process.peaks.values()))


def oaihub(home: Path, *arguments: object, env: Mapping[str, str] | None = None) -> Usage:
    return run(OAIHUB, "--home", home, *arguments, env=env)
