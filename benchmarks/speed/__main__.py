"""Measures oaihub beside its peers, and prints the table of docs/performance.md, each row as it is ready.

    python -m benchmarks.speed --real FOLDER
    python -m benchmarks.speed first many --records 20000 --sources 200 --rounds 1

Progress goes to standard error. Exits with 1 if a row could not be measured.
"""

import argparse
import compileall
import os
import platform
import sys
import tempfile
import time
import traceback
from contextlib import nullcontext
from pathlib import Path

from benchmarks.speed import footprint, harvests, many_sources, provider
from benchmarks.speed.figures import HEAD, note
from benchmarks.speed.plan import Plan
from benchmarks.speed.source import PAGE
from tests.support.commands import ROOT

#: In the order in which they run, the longest last.
ROWS = {
    "help": footprint.start_up,
    "many": many_sources.many,
    "night": many_sources.night,
    "workers": many_sources.workers,
    "first": harvests.first,
    "slow": harvests.slow,
    "catmandu": harvests.catmandu,
    "real": harvests.real,
    "disk": footprint.disk,
    "walk": provider.walk,
    "get": provider.get,
    "memory": footprint.memory,
    "growth": harvests.growth,
}
_METHOD = (
    "A result is the median of the rounds, with the least and the greatest. A ratio is taken within its round. "
    "Memory is the peak of all oaihub's processes together: the sum of their PSS, read twice a second."
)


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of: {', '.join(ROWS)}; default: all")
    parser.add_argument("--records", type=int, default=100_000, help="the corpus (default: %(default)s)")
    parser.add_argument("--large", type=int, help="the large store (default: ten times the corpus)")
    parser.add_argument(
        "--sources", type=int, default=1000, help="of a store or a night; `many` has a tenth (default: %(default)s)"
    )
    parser.add_argument("--rounds", type=int, default=2, help="runs of each side (default: %(default)s)")
    parser.add_argument("--real", type=Path, metavar="FOLDER", help="saved responses of real repositories")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="build here, and use what an earlier run built")
    arguments = parser.parse_args()
    arguments.large = arguments.large or 10 * arguments.records
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"there is no row {min(unknown)}; choose from: {', '.join(ROWS)}")
    if arguments.rounds < 1 or not 4 * PAGE <= arguments.records <= arguments.large / 2:
        parser.error(f"give at least 1 round, {4 * PAGE} records, and a large store of twice as many")
    if arguments.sources < 10 or arguments.records % arguments.sources:
        parser.error("give at least 10 sources, among which the records of the corpus divide evenly")
    if arguments.real and not arguments.real.is_dir():
        parser.error(f"{arguments.real} is not a folder")
    return arguments


def main() -> int:
    arguments, began, failed = _arguments(), time.monotonic(), False
    # An installed copy has its bytecode, as the peers have. A clone may have been told not to write any.
    for package in ("harvester", "metadata_formats", "oaipmh"):
        compileall.compile_dir(ROOT / package, quiet=1)
    with nullcontext(arguments.keep) if arguments.keep else tempfile.TemporaryDirectory(prefix="oaihub-") as folder:
        plan = Plan(
            Path(folder).absolute(),
            arguments.records,
            arguments.large,
            arguments.sources,
            arguments.rounds,
            arguments.real,
        )
        plan.folder.mkdir(parents=True, exist_ok=True)
        machine = f"{os.cpu_count()} cores ({platform.machine()}), {platform.system()}"
        print(f"{machine}, Python {platform.python_version()}; rounds: {plan.rounds}.\n{_METHOD}\n\n{HEAD}", flush=True)
        chosen = {name: rows(plan) for name, rows in ROWS.items() if name in arguments.rows or not arguments.rows}
        for name, rows in chosen.items():
            try:
                for row in rows:
                    print(row, flush=True)
            except Exception:
                # The other rows are still worth their time.
                traceback.print_exc()
                print(f"| `{name}` | could not be measured | | |", flush=True)
                failed = True
            note(f"{name} ended after {time.monotonic() - began:.0f} s")
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
