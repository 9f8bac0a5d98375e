"""Runs the programs under test, and notes their time and memory. Memory is read from Linux's /proc."""

import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, NamedTuple

#: The command that is installed beside this Python.
OAIHUB = Path(sys.executable).with_name("oaihub")
_PSS = re.compile(r"^Pss: *(\d+)", re.MULTILINE)


class Usage(NamedTuple):
    began: float
    seconds: float
    cpu: float
    #: The peak memory of all its processes together.
    megabytes: float
    output: str


class Process(subprocess.Popen):
    """With default settings, whatever the caller's environment says."""

    def __init__(self, command: Sequence[object], output: IO[bytes], errors: IO[bytes], env: Mapping[str, str]) -> None:
        inherited = {name: value for name, value in os.environ.items() if not name.startswith("OAIHUB_")}
        env = {**inherited, "no_proxy": "127.0.0.1", **env}
        super().__init__(list(map(str, command)), stdout=output, stderr=errors, env=env)
        #: The highest sum so far of its own and its descendants' proportional set sizes (PSS).
        self.megabytes = 0.0
        threading.Thread(target=self._watch, daemon=True).start()

    def cpu(self) -> float:
        """Return the seconds of CPU that the running process has used."""
        user, system = Path(f"/proc/{self.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    def _watch(self) -> None:
        while self.returncode is None:
            self.look()
            time.sleep(0.5)

    def look(self) -> None:
        children = defaultdict(list)
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with suppress(OSError):
                children[stat.read_text().rpartition(")")[2].split()[1]].append(stat.parent.name)
        family, kilobytes = [str(self.pid)], 0
        for pid in family:
            family += children[pid]
            with suppress(OSError):
                kilobytes += sum(map(int, _PSS.findall(Path("/proc", pid, "smaps_rollup").read_text())))
        self.megabytes = max(self.megabytes, kilobytes * 1024 / 1e6)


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
    return Usage(began, seconds, usage.ru_utime + usage.ru_stime, process.megabytes, text)


def oaihub(home: Path, *arguments: object, env: Mapping[str, str] | None = None) -> Usage:
    return run(OAIHUB, "--home", home, *arguments, env=env)
