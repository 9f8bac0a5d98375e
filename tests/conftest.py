import os
from functools import partial
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"

# libxml2 reads its catalogue once, so this must precede the first import of lxml.
os.environ["XML_CATALOG_FILES"] = str(SHARED / "xsd" / "catalog.xml")
for name in [name for name in os.environ if name.startswith("OAIHUB_")]:
    del os.environ[name]

pytest.register_assert_rewrite("tests.support")


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "xsd" / "catalog.xml").exists():
        pytest.skip("needs the shared folder beside the checkout; see CONTRIBUTING.md")
    return SHARED


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure in CI: {report.longrepr}"
    return report


@pytest.fixture
def home(tmp_path):
    return tmp_path / "home"


@pytest.fixture
def oaihub(home):
    """Runs a command on the test's store: `oaihub("harvest", "--json", status=1).stdout`."""
    from tests.support.commands import invoke

    return partial(invoke, home)


@pytest.fixture
def store(home):
    from oaipmh.settings import load_settings
    from oaipmh.store import Store

    with Store(load_settings(home)) as opened:
        yield opened
