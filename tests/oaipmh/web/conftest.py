import pytest
from jinja2 import FileSystemBytecodeCache

from oaipmh.app import create_app
from tests.support.shelf import shelf  # noqa: F401


@pytest.fixture(scope="session")
def compiled_templates(tmp_path_factory):
    return FileSystemBytecodeCache(str(tmp_path_factory.mktemp("templates")))


@pytest.fixture
def app(store, compiled_templates):
    made = create_app(store.settings)
    made.testing, made.jinja_env.bytecode_cache = True, compiled_templates
    return made


@pytest.fixture
def client(app):
    return app.test_client()
