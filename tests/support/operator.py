"""The fixture `operator`: a signed-in client that fills in the forms which the pages really have."""

from urllib.parse import urljoin

import pytest
from lxml import html
from werkzeug.datastructures import MultiDict
from werkzeug.security import generate_password_hash

from oaipmh import accounts
from oaipmh.accounts import passwords
from oaipmh.store.accounts import Account

PASSWORD = "图书馆 correct horse"


def words(element):
    return " ".join(" ".join(element.itertext()).split())


class Visitor:
    def __init__(self, app, address="127.0.0.1"):
        self.client = app.test_client()
        self.client.environ_base["REMOTE_ADDR"] = address

    def _arrive(self, response, status):
        if response.status_code == 303:
            return self.open(urljoin(response.request.path, response.location), status)
        assert status in (None, response.status_code), words(html.fromstring(response.text))
        self.response, self.path = response, response.request.full_path.removesuffix("?")
        self.page = html.fromstring(response.text)
        self.text = words(self.page.find(".//main"))
        return self.text

    def open(self, path, status=200):
        return self._arrive(self.client.get(urljoin("/operator/", path)), status)

    def press(self, label, status=200, **typed):
        """The first button with this label, after typing into its form."""
        button = next(each for each in self.page.iter("button") if words(each) == label)
        form = next(button.iterancestors("form"))
        values = MultiDict(form.form_values())
        for name, value in typed.items():
            assert name in form.inputs, name
            values.setlist(name, value if isinstance(value, list) else [value])
        if button.get("name"):
            values[button.get("name")] = button.get("value")
        return self._arrive(self.client.post(urljoin(self.path, form.action), data=values), status)

    def sign_in(self, password=PASSWORD, status=200, name=""):
        self.open("sign-in")
        return self.press("Sign in", status, user=name, password=password)


def member_of(app, store, university, name="li"):
    """Adds a member, and signs in. The test needs the fixture `password`."""
    accounts.add(store, Account(name, university), PASSWORD)
    member = Visitor(app)
    member.sign_in(name=name)
    return member


@pytest.fixture
def password(store, monkeypatch):
    """With a cheap hash, since nearly every test signs in."""
    monkeypatch.setattr(
        passwords, "generate_password_hash", lambda text: generate_password_hash(text, "pbkdf2:sha256:1")
    )
    accounts.set_password(store, PASSWORD)
    return PASSWORD


@pytest.fixture
def operator(app, password):
    signed_in = Visitor(app)
    signed_in.sign_in()
    return signed_in
