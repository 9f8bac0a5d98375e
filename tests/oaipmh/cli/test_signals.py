import subprocess
import sys

from tests.support.commands import ROOT

SIGNAL_WHILE_WAITING = """
import signal, click
from oaipmh.cli.harvesting import stop_on_signals

with click.Context(click.Command("worker")):
    stop = stop_on_signals()
    with stop._cond:  # As `wait` holds it, before and after it sleeps.
        signal.raise_signal(signal.SIGTERM)
    print(stop.wait(60))
"""


def test_a_signal_stops_the_work_even_if_it_comes_while_the_event_is_locked():
    done = subprocess.run([sys.executable, "-c", SIGNAL_WHILE_WAITING], cwd=ROOT, capture_output=True, timeout=90)
    assert done.stdout.strip() == b"True"
