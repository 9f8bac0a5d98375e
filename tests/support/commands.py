"""Running `oaihub`: in this process, which is quick, or as a process of its own."""

import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import requests
from click.testing import CliRunner

from oaipmh.cli import cli

ROOT = Path(__file__).resolve().parents[2]


def invoke(home, *arguments, status=0, input=None, env=None):
    """The result, with `stdout` and `stderr`. A traceback or another exit status fails the test."""
    words = ["--home", str(home), *map(str, arguments)]
    result = CliRunner().invoke(cli, words, input=input, env=env, catch_exceptions=False, prog_name="oaihub")
    assert status is None or result.exit_code == status, result.output
    return result


def start(home, *arguments, env=None, **options):
    command = [sys.executable, "-m", "oaipmh", "--home", str(home), *map(str, arguments)]
    return subprocess.Popen(command, env=os.environ | {"PYTHONPATH": str(ROOT)} | (env or {}), **options)


def free_port():
    with socket.socket() as trial:
        trial.bind(("127.0.0.1", 0))
        return trial.getsockname()[1]


def wait_until(condition, seconds=90):
    """The condition's first true value. The time only bounds a test that has failed."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.05)
    return value


@contextmanager
def serving(home, *arguments, command="serve", env=None, port=None):
    """A running server's process, with its `url` and the path of its `log`."""
    port = port or free_port()
    log = Path(home).with_name(f"server-{port}.log")
    with log.open("wb") as output:
        process = start(home, command, "--port", port, *arguments, env=env, stdout=output, stderr=output)
    process.url, process.log = f"http://127.0.0.1:{port}", log

    def is_up():
        assert process.poll() is None, log.read_text()
        try:
            return requests.get(f"{process.url}/health", timeout=30).ok
        except requests.ConnectionError:
            return False

    try:
        wait_until(is_up)
        yield process
    finally:
        process.terminate()
        try:
            process.wait(60)
        finally:
            process.kill()
