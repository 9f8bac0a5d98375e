"""Installs oaihub from this bundle into an environment of its own, or upgrades it there. It uses no network."""

import argparse
import json
import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

HERE = Path(__file__).resolve().parent


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the environment, such as /opt/oaihub")
    folder = parser.parse_args().folder.absolute()
    if not (HERE / "target.json").exists():
        sys.exit("install: this script belongs in a bundle. Make one with `./run bundle`.")
    target, here = json.loads((HERE / "target.json").read_text()), sysconfig.get_python_version()
    if here != target["python"]:
        sys.exit(
            f"install: this bundle is for Python {target['python']}, not {here}. "
            f"Run it with python{target['python']}, or make a bundle with --python-version {here}."
        )
    if folder.exists() and any(folder.iterdir()) and not (folder / "pyvenv.cfg").exists():
        sys.exit(f"install: {folder} holds other files. Name a new folder, or the one that oaihub was installed in.")
    venv.create(folder, symlinks=os.name != "nt")
    programs, wheels = folder / ("Scripts" if os.name == "nt" else "bin"), HERE / "wheels"
    pip = [programs / "python", max(wheels.glob("pip-*.whl")) / "pip", "--isolated", "--disable-pip-version-check"]
    wanted = ["-r", HERE / "requirements.txt", max(wheels.glob("oaihub-*.whl"))]
    command = [*pip, "install", "-q", "--no-index", "--find-links", wheels, "--force-reinstall", *wanted]
    if subprocess.call([str(part) for part in command]) != 0:
        sys.exit(f"install: pip failed; see its message. This bundle is for {target['platform']}.")
    print(f"Installed. Try: {programs / 'oaihub'} demo")


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        sys.exit(f"install: {error.filename}: {error.strerror}. Name a folder that this user may write to.")
