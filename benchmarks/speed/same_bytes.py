"""Checks that two commits serve the same bytes for real records, dates of harvest aside.

    python -m benchmarks.speed.same_bytes FOLDER BEFORE [AFTER]

Each commit harvests the records of the saved responses in FOLDER into a store of its own, and is walked in every
format that it offers. AFTER is the working tree unless it is given. Exits with 1 on any difference.
"""

import argparse
import pickle
import re
import subprocess
import sys
import tempfile
from functools import partial
from itertools import takewhile
from operator import eq
from pathlib import Path

from benchmarks.speed import source
from benchmarks.speed.processes import run
from benchmarks.speed.servers import serving
from tests.support.commands import ROOT

#: For each list, its records by identifier, or its sets by spec.
Served = dict[str, dict[bytes, bytes]]

# MARC repeats our datestamp in 005. A source's own datestamp, which provenance repeats, stays.
_OF_THIS_HARVEST = re.compile(
    rb'harvestDate="[^"]*"|127\.0\.0\.1:\d+|<datestamp>[^<]*</datestamp>(?!<metadataName)|tag="005">[^<]*'
)
_ENTRY = re.compile(rb"(?:<record>)?<(?:header[^>]*><identifier|set><setSpec)>([^<]*)")
_TOKEN = re.compile(rb"<resumptionToken.*", re.DOTALL)
_SHOWN = 3


def _entries(page: bytes) -> dict[bytes, bytes]:
    page = _TOKEN.sub(b"", _OF_THIS_HARVEST.sub(b"", page))
    starts = list(_ENTRY.finditer(page))
    ends = [*(start.start() for start in starts[1:]), page.rfind(b"\n")]
    return {start[1]: page[start.start() : end].strip() for start, end in zip(starts, ends, strict=False)}


def _served(tree: Path, folder: Path) -> Served:
    with tempfile.TemporaryDirectory() as home:
        # -P keeps the current folder, and so the working tree, off the path.
        command, env = (sys.executable, "-P", "-m", "oaipmh", "--home", home), {"PYTHONPATH": str(tree)}
        with source.running(partial(source.saved, folder)) as sources:
            run(*command, "source", "add", "real", sources.urls()[0], env=env)
            run(*command, "harvest", env=env)
        with serving([*command, "serve", "--no-schedule"], env) as provider:
            prefixes = re.findall(r"<metadataPrefix>(\w+)", provider.ask("ListMetadataFormats").decode())
            lists = {prefix: provider.pages("ListRecords", metadataPrefix=prefix) for prefix in prefixes}
            lists["headers"] = provider.pages("ListIdentifiers", metadataPrefix="oai_dc")
            lists["sets"] = provider.pages("ListSets")
            return {
                name: {key: entry for page in pages for key, entry in _entries(page).items()}
                for name, pages in lists.items()
            }


def _git(*arguments: str) -> bytes:
    done = subprocess.run(["git", "-C", ROOT, *arguments], stdout=subprocess.PIPE, check=False)
    return sys.exit(2) if done.returncode else done.stdout


def _served_by(commit: str, folder: Path, keep: Path | None) -> Served:
    commit = _git("rev-parse", "--verify", f"{commit}^{{commit}}").decode().strip()
    if keep and (keep / commit).exists():
        return pickle.loads((keep / commit).read_bytes())
    with tempfile.TemporaryDirectory() as tree:
        subprocess.run(["tar", "-x", "-C", tree], input=_git("archive", commit), check=True)
        served = _served(Path(tree), folder)
    if keep:
        keep.mkdir(parents=True, exist_ok=True)
        (keep / commit).write_bytes(pickle.dumps(served))
    return served


def differences(before: Served, after: Served) -> int:
    """Prints a line for each list, with the first places where it differs."""
    total = 0
    for name in before | after:
        old, new = before.get(name, {}), after.get(name, {})
        changed = [key for key in old | new if old.get(key) != new.get(key)]
        print(f"{name}: {len(old):,} before, {len(new):,} after, {len(changed):,} differ")
        for key in changed[:_SHOWN]:
            pair = [side.get(key, b"(absent)") for side in (old, new)]
            start = max(sum(1 for _ in takewhile(bool, map(eq, *pair))) - 60, 0)
            print(
                f"  {key.decode()}", *(side[start : start + 200].decode(errors="ignore") for side in pair), sep="\n    "
            )
        total += len(changed)
    return total


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("before")
    parser.add_argument("after", nargs="?")
    parser.add_argument("--keep", type=Path, help="a folder that saves what each commit served, for the next check")
    arguments = parser.parse_args()
    folder, keep = arguments.folder, arguments.keep
    before = _served_by(arguments.before, folder, keep)
    after = _served_by(arguments.after, folder, keep) if arguments.after else _served(ROOT, folder)
    return int(differences(before, after) > 0)


if __name__ == "__main__":
    sys.exit(main())
