"""A command that is killed while it writes a file leaves no partial file."""

import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tests.support.commands import ROOT

#: Runs the command line, but hangs just before the file is complete.
PAUSING = """
import os, time
from oaipmh.cli import main
os.fsync = lambda file: print("written", flush=True) or time.sleep(600)
{before}
main()
"""
AS_ON_NFS = "vars(os).pop('O_TMPFILE', None)"


@pytest.fixture
def folder(hub, tmp_path):
    hub.harvest()
    (made := tmp_path / "backups").mkdir()
    return made


@contextmanager
def writing(home, *arguments, before=""):
    command = [sys.executable, "-c", PAUSING.format(before=before), "--home", home, *arguments]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout.readline().strip() == b"written"
            yield process
        finally:
            process.kill()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs files without a name")
@pytest.mark.parametrize(
    ("command", "ending", "before"),
    [("backup", "SIGKILL", ""), ("export --to jsonl -o", "SIGTERM", ""), ("backup", "SIGTERM", AS_ON_NFS)],
)
def test_a_signal_leaves_the_earlier_file_and_nothing_else(oaihub, home, folder, command, ending, before):
    oaihub(*command.split(), file := folder / "nightly")
    earlier = file.read_bytes()
    with writing(home, *command.split(), file, before=before) as process:
        process.send_signal(getattr(signal, ending))
        assert process.wait(60) != 0
    assert {path: path.read_bytes() for path in folder.iterdir()} == {file: earlier}


def test_the_next_backup_removes_what_a_dead_process_left_and_nothing_else(oaihub, home, folder):
    for name in ("tuesday.4242.partial", "download.1.partial"):
        (folder / name).write_bytes(b"a part")
    with writing(home, "backup", folder / "monday", before=AS_ON_NFS):
        oaihub("backup", folder / "tuesday")
        assert len(list(folder.glob("*.partial"))) == 2
    oaihub("backup", folder / "wednesday")
    assert sorted(path.name for path in folder.iterdir()) == ["download.1.partial", "tuesday", "wednesday"]
