import pytest

from oaipmh.app import create_app
from tests.support.shelf import shelf  # noqa: F401


@pytest.fixture
def app(store):
    made = create_app(store.settings)
    made.testing = True
    return made


@pytest.fixture
def client(app):
    return app.test_client()
