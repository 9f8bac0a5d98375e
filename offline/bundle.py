"""Packs oaihub and every library that it needs, as wheels, for a machine with no network."""

import argparse
import json
import operator
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import tomllib
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
_EXAMPLES = """examples:
  ./run bundle
  ./run bundle --postgres --platform manylinux_2_28_aarch64 --python-version 3.12
  ./run bundle --platform win_amd64 -o /media/stick/oaihub.tar.gz
"""
_COMPARISONS = {"==": operator.eq, "!=": operator.ne, "<": operator.lt, ">=": operator.ge}


def platform_tags(platform):
    """pip takes a manylinux tag to the letter, but wheels for an older C library will do as well."""
    if not (found := re.fullmatch(r"manylinux_2_(\d+)_(\w+)", platform)):
        return [platform]
    newest, machine = int(found[1]), found[2]
    by_year = [f"manylinux2014_{machine}"] if newest >= 17 else []
    return [f"manylinux_2_{minor}_{machine}" for minor in range(newest, 4, -1)] + by_year


def pins_for(lock, python_version, platform):
    """The lock file's pins that hold on the other machine. pip would judge their markers by this one."""
    system = "win32" if platform.startswith("win") else "darwin" if platform.startswith("macos") else "linux"
    target = {"python_full_version": python_version, "sys_platform": system, "implementation_name": "cpython"}

    def holds(condition):
        name, comparison, value = condition.split()
        # Minor versions have two digits from 3.10 on, so they compare as texts.
        return _COMPARISONS[comparison](target[name], value.strip("'"))

    lines = (line.partition(" ; ") for line in lock.read_text(encoding="utf-8").splitlines())
    return [pin for pin, _, marker in lines if not marker or all(map(holds, marker.split(" and ")))]


def step(command, remedy):
    if subprocess.call([str(part) for part in command], stdout=sys.stderr) != 0:
        sys.exit(f"bundle: {remedy}")


def gather(folder, scratch, lock, options):
    step(
        [sys.executable, "-m", "venv", scratch / "environment"],
        "could not make an environment. On Debian and Ubuntu, install the python3-venv package.",
    )
    python = scratch / "environment" / ("Scripts/python.exe" if sys.platform == "win32" else "bin/python")
    pip, wheels = [python, "-m", "pip", "-q", "--disable-pip-version-check"], folder / "wheels"
    target = [f"--platform={tag}" for tag in platform_tags(options.platform)] if options.platform else []
    target += [f"--python-version={options.python_version}", "--only-binary=:all:"]
    pins = pins_for(lock, options.python_version, options.platform or sysconfig.get_platform())
    # pip comes along, since Debian's Python has none until a further package is installed.
    step(
        [*pip, "download", "--no-deps", "--dest", wheels, *target, *pins, "pip"],
        "pip could not fetch a wheel. Check the network, and that the library named above has one for that machine.",
    )
    step([*pip, "wheel", "--no-deps", "--wheel-dir", wheels, ROOT], "pip could not build oaihub; see its message.")


def pack(folder, output):
    def anonymous(member):
        return member.replace(uid=0, gid=0, uname="", gname="", deep=False)

    partial = output.with_name(output.name + ".partial")
    try:
        with tarfile.open(partial, "w:gz", compresslevel=1) as archive:
            archive.add(folder, folder.name, filter=anonymous)
        partial.replace(output)
    finally:
        partial.unlink(missing_ok=True)


def parse(arguments):
    parser = argparse.ArgumentParser(
        "./run bundle", description=__doc__, epilog=_EXAMPLES, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="default: dist/oaihub-VERSION-TARGET.tar.gz")
    parser.add_argument("--postgres", action="store_true", help="add the libraries for PostgreSQL")
    parser.add_argument("--platform", metavar="TAG", help="the other machine's wheel tag; default: this machine's")
    parser.add_argument(
        "--python-version", metavar="3.N", default=sysconfig.get_python_version(), help="default: %(default)s"
    )
    options = parser.parse_args(arguments)
    if not (found := re.fullmatch(r"3\.(\d+)(\.\d+)?", options.python_version)) or int(found[1]) < 11:
        parser.error("--python-version must be 3.11 or later, written as 3.12")
    options.python_version = f"3.{found[1]}"
    if options.output and (options.output.is_dir() or not options.output.parent.is_dir()):
        parser.error(f"{options.output} must name a file in a folder that exists")
    return options


def main(arguments):
    options = parse(arguments)
    version = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["version"]
    platform = options.platform or sysconfig.get_platform()
    lock = ROOT / ("requirements-postgres.lock" if options.postgres else "requirements.lock")
    output = options.output or ROOT / "dist" / f"oaihub-{version}-py{options.python_version}-{platform}.tar.gz"
    output.parent.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch, f"oaihub-{version}")
        gather(folder, Path(scratch), lock, options)
        shutil.copy(lock, folder / "requirements.txt")
        for path in (HERE / "install.py", ROOT / "README.md", ROOT / "LICENSE"):
            shutil.copy(path, folder)
        for name in ("config", "docs"):
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("tables"))
        (folder / "target.json").write_text(json.dumps({"python": options.python_version, "platform": platform}))
        pack(folder, output)
    print(output)
    print(f"There, unpack it and run: python3 oaihub-{version}/install.py /opt/oaihub", file=sys.stderr)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except OSError as error:
        sys.exit(f"bundle: {error.filename or 'writing'}: {error.strerror}. Check the path, and the free space.")
