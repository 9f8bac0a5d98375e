import gc
import os
import shutil
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
from sqlalchemy import Engine, event

SHARED = Path(__file__).resolve().parents[2] / "shared"

# libxml2 reads its catalogue once, so this must precede the first import of lxml.
os.environ["XML_CATALOG_FILES"] = str(SHARED / "xsd" / "catalog.xml")
for name in [name for name in os.environ if name.startswith("OAIHUB_")]:
    del os.environ[name]
# Hundreds of processes are started, and each would compile the whole project.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
gc.set_threshold(50_000)
# Every commit waits for the disk, so the stores are kept in memory where there is room.
if Path("/dev/shm").is_dir() and shutil.disk_usage("/dev/shm").free > 2**32:
    os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", "/dev/shm")

pytest.register_assert_rewrite("tests.support")
pytest_plugins = ["tests.support.hub"]


class _CompiledSql(dict):
    """SQLAlchemy keys its cache by engine. Each command opens a new one, and a fifth of its time went to compiling."""

    def get(self, key):
        return super().get((key[0].name, *key[1:]))

    def __setitem__(self, key, compiled):
        super().__setitem__((key[0].name, *key[1:]), compiled)


@pytest.fixture(scope="session", autouse=True)
def _share_compiled_sql():
    cache = _CompiledSql()
    event.listen(Engine, "engine_connect", lambda connection: connection.execution_options(compiled_cache=cache))


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "xsd" / "catalog.xml").exists():
        pytest.skip("needs the shared folder beside the checkout; see CONTRIBUTING.md")
    return SHARED


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are processors, since many tests wait for a server."""
    return (os.cpu_count() or 1) + 1


def pytest_itemcollected(item):
    """A test that needs PostgreSQL starts a server, so it is slow."""
    if "postgresql" in item.fixturenames:
        item.add_marker(pytest.mark.slow)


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


@pytest.fixture(scope="session")
def empty_store(tmp_path_factory):
    from oaipmh.settings import Settings
    from oaipmh.store import Store

    folder = tmp_path_factory.mktemp("empty")
    Store(Settings.model_construct(home=folder)).close()
    return folder / "oaihub.sqlite"


def _start_from(empty_store, home):
    """Copying a migrated store is far quicker than migrating."""
    if "OAIHUB_DATABASE_URL" not in os.environ and not (home / empty_store.name).exists():
        home.mkdir(exist_ok=True)
        shutil.copy(empty_store, home)


@pytest.fixture
def ready_store(home, empty_store):
    """A function that gives the test's home an empty store, unless it has one."""
    return partial(_start_from, empty_store, home)


@pytest.fixture
def store(home, empty_store):
    from oaipmh.settings import load_settings
    from oaipmh.store import Store

    _start_from(empty_store, home)
    with Store(load_settings(home)) as opened:
        yield opened


@pytest.fixture(scope="session")
def postgresql():
    from tests.support.postgresql import Cluster, find_programs

    if not (programs := find_programs()):
        pytest.skip("needs PostgreSQL's server programs; see CONTRIBUTING.md")
    with Cluster(programs) as cluster:
        yield cluster


@pytest.fixture
def on_postgresql(postgresql, monkeypatch):
    """The test's store, and that of each command that it runs, is a new PostgreSQL database."""
    url = postgresql.new_database()
    monkeypatch.setenv("OAIHUB_DATABASE_URL", url)
    yield url
    postgresql.execute(f"DROP DATABASE {url.rpartition('/')[2]} WITH (FORCE)")


@pytest.fixture(params=["sqlite", pytest.param("postgresql", marks=pytest.mark.slow)])
def database(request):
    """Runs a test on both, by `pytest.mark.usefixtures("database")`."""
    if request.param == "postgresql":
        request.getfixturevalue("on_postgresql")
    return request.param


@pytest.fixture
def provider(home, empty_store, monkeypatch):
    """Pages hold three records. With the shared folder at hand, every response is validated."""
    from tests.support.provider import Provider

    monkeypatch.setenv("OAIHUB_REPOSITORY__PAGE_SIZE", "3")
    _start_from(empty_store, home)
    started = Provider(home, validating=SHARED.exists())
    yield started
    started.store.close()


@pytest.fixture
def clock(monkeypatch):
    """The store's time, which the test sets: `clock.now += 60`."""
    from oaipmh.store.postgresql import PostgreSQL
    from oaipmh.store.sqlite import SQLite

    time = SimpleNamespace(now=1_700_000_000)
    monkeypatch.setattr(SQLite, "now", lambda _: time.now)
    monkeypatch.setattr(PostgreSQL, "now", lambda _: time.now)
    monkeypatch.setattr(PostgreSQL, "_note_time", lambda *_: time.now)
    return time
