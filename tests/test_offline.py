"""The bundle itself needs a package index, so `.ci/run` makes and installs it."""

import json
import shutil
import subprocess
import sys
import sysconfig

import pytest

from offline.bundle import platform_tags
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
def test_no_library_depends_on_the_machine_since_pip_would_judge_by_the_one_that_makes_the_bundle(lock):
    markers = [line.partition(";")[2] for line in (ROOT / lock).read_text().splitlines() if ";" in line]
    assert [marker for marker in markers if "implementation" not in marker] == []


def test_a_wrong_call_is_refused_before_anything_is_fetched(tmp_path):
    assert "3.11 or later" in complaint(ROOT / "run", "bundle", "--python-version", "3.9")
    assert "a folder that exists" in complaint(ROOT / "run", "bundle", "-o", tmp_path / "none" / "bundle.tar.gz")


def test_a_bundle_is_not_installed_for_another_python_or_among_other_files(tmp_path):
    script = shutil.copy(ROOT / "offline/install.py", tmp_path)
    (tmp_path / "target.json").write_text(json.dumps({"python": "3.99"}))
    assert "is for Python 3.99" in complaint(script, tmp_path / "new")
    (tmp_path / "target.json").write_text(json.dumps({"python": sysconfig.get_python_version()}))
    assert "holds other files" in complaint(script, tmp_path)
