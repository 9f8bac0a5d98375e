"""The bundle itself needs a package index, so `.ci/run` makes and installs it."""

import json
import shutil
import subprocess
import sys
import sysconfig

import pytest

from offline.bundle import pins_for, platform_tags
from tests.support.commands import ROOT


def complaint(*command):
    result = subprocess.run([sys.executable, *command], capture_output=True, text=True)
    assert result.returncode != 0
    assert "Traceback" not in result.stderr
    return result.stderr


def test_wheels_for_an_older_c_library_will_do_and_newer_ones_will_not():
    tags = platform_tags("manylinux_2_28_aarch64")
    assert {"manylinux_2_28_aarch64", "manylinux_2_17_aarch64", "manylinux2014_aarch64"} <= set(tags)
    assert "manylinux_2_29_aarch64" not in tags
    assert platform_tags("win_amd64") == ["win_amd64"]


@pytest.mark.parametrize("lock", ["requirements.lock", "requirements-postgres.lock"])
def test_a_bundle_takes_the_libraries_of_the_other_machine_and_not_of_this_one(lock):
    def names(*machine):
        return [pin.partition("==")[0] for pin in pins_for(ROOT / lock, *machine)]

    old_linux, new_windows = names("3.11", "manylinux_2_28_aarch64"), names("3.14", "win_amd64")
    assert set(old_linux) - set(new_windows) == {"fasttext-predict"}
    assert set(new_windows) - set(old_linux) == {"fasttext-predict-v2", "colorama"}
    assert (old_linux.count("numpy"), new_windows.count("numpy")) == (1, 1)


def test_a_wrong_call_is_refused_before_anything_is_fetched(tmp_path):
    assert "3.11 or later" in complaint(ROOT / "run", "bundle", "--python-version", "3.9")
    assert "a folder that exists" in complaint(ROOT / "run", "bundle", "-o", tmp_path / "none" / "bundle.tar.gz")


def test_a_bundle_is_not_installed_for_another_python_or_among_other_files(tmp_path):
    script = shutil.copy(ROOT / "offline/install.py", tmp_path)
    (tmp_path / "target.json").write_text(json.dumps({"python": "3.99"}))
    assert "is for Python 3.99" in complaint(script, tmp_path / "new")
    (tmp_path / "target.json").write_text(json.dumps({"python": sysconfig.get_python_version()}))
    assert "holds other files" in complaint(script, tmp_path)
