import io
import re

import pytest
from babel.messages.extract import extract_from_dir, extract_from_file
from babel.messages.pofile import read_po

from oaihub_messages import translation
from oaipmh.web.page_setup import FOLDER
from tests.support.commands import ROOT


def test_every_message_has_one_translation_with_the_same_placeholders():
    methods = [("**.py", "python"), ("**.html", "jinja2")]
    found = extract_from_dir(FOLDER.parent, methods, {"**.html": {"trimmed": "true", "silent": "false"}})
    used = {message for _, _, message, *_ in found}
    files = [read_po(io.BytesIO(path.read_bytes()), abort_invalid=True) for path in FOLDER.glob("zh/*.po")]
    messages = [message for file in files for message in file if message.id and not message.fuzzy]
    assert used - {message.id for message in messages} == set(), "not translated"
    assert {message.id for message in messages} - used == set(), "no longer used"
    assert len(messages) == len(used), "translated in two files"
    for message in messages:
        english, chinese = (text if isinstance(text, str) else text[-1] for text in (message.id, message.string))
        assert chinese, english
        assert sorted(re.findall(r"%\(\w+\)s|</?\w+", chinese)) == sorted(re.findall(r"%\(\w+\)s|</?\w+", english))


def test_every_text_of_the_commands_and_reports_has_one_translation():
    paths = [path for package in ("metadata_formats", "oaipmh") for path in (ROOT / package).rglob("*.py")]
    users = [path for path in paths if "oaihub_messages.translation" in path.read_text()]
    used = {text for path in users for _, text, *_ in extract_from_file("python", path, {"Text": None})}
    files = [read_po(io.BytesIO(path.read_bytes()), abort_invalid=True) for path in translation.FOLDER.glob("zh/*.po")]
    messages = [message for file in files for message in file if message.id]
    assert sorted(message.id for message in messages) == sorted(used)
    for message in messages:
        assert not message.string.isascii()
        assert set(re.findall(r"{.*?}", message.string)) - {"{label}"} <= set(re.findall(r"{.*?}", message.id))


@pytest.mark.parametrize(
    ("accepted", "heading"),
    [
        ("zh-CN,zh;q=0.9,en;q=0.8", "检索"),
        ("zh-TW", "检索"),
        ("de,zh;q=0.5,en;q=0.2", "检索"),
        ("en-GB,zh;q=0.9", "Search"),
        ("zh;q=0", "Search"),
        ("", "Search"),
    ],
)
def test_the_browsers_language_is_used(client, accepted, heading):
    assert f"<h1>{heading}</h1>" in client.get("/search", headers={"Accept-Language": accepted}).text


def test_the_switch_is_remembered(client):
    client.get("/?lang=zh")
    assert "<h1>检索</h1>" in client.get("/search?lang=xx", headers={"Accept-Language": "en"}).text
