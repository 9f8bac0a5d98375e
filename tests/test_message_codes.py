"""Every coded message in the source has one English text and one Chinese text, with the same values."""

import ast
import pickle
import re
from collections import defaultdict
from pathlib import Path
from string import Formatter

import msgspec
import pytest
from babel.messages.pofile import read_po

from oaihub_messages import Message, decode_message, join_messages
from oaipmh.errors import UsageError
from oaipmh.web.page_setup import FOLDER

ROOT = Path(__file__).parent.parent
PACKAGES = ("harvester", "metadata_formats", "oaipmh", "oaihub_messages")
CODE = re.compile(r"[a-z][a-z0-9_]*\.[a-z0-9_]+")


def fields(template):
    return {(name, spec) for _, name, spec, _ in Formatter().parse(template) if name is not None}


@pytest.fixture(scope="module")
def calls():
    """Each call of a class with a code as its first argument and a text as its second, by code."""
    found = defaultdict(list)
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        source = path.read_text()
        for node in ast.walk(ast.parse(source)) if re.search(f'"{CODE.pattern}",', source) else ():
            match node:
                case ast.Call(func=ast.Name(name) | ast.Attribute(attr=name), args=[ast.Constant(str(code)), _]):
                    if name.lstrip("_")[:1].isupper() and name != "Path" and CODE.fullmatch(code):
                        found[code].append(node)
    return found


@pytest.fixture(scope="module")
def chinese():
    entries = []
    for path in FOLDER.glob("zh/codes/*.po"):
        with path.open("rb") as file:
            entries += [(entry.id, entry.string) for entry in read_po(file, abort_invalid=True) if entry.id]
    return entries


def test_a_code_has_one_literal_text_and_is_given_its_values(calls):
    for code, nodes in calls.items():
        assert all(isinstance(node.args[1], ast.Constant) for node in nodes), f"{code}: use no f-string"
        assert len({node.args[1].value for node in nodes}) == 1, f"{code} has two texts"
        for node in nodes:
            assert {name for name, _ in fields(node.args[1].value)} == {each.arg for each in node.keywords}, code


def test_every_code_has_its_chinese(calls, chinese):
    templates = dict(chinese)
    assert set(calls) - set(templates) == set(), "not translated"
    assert set(templates) - set(calls) == set(), "no longer used"
    assert len(chinese) == len(templates), "translated in two files"
    for code, template in chinese:
        assert template, code
        assert fields(template) == fields(calls[code][0].args[1].value), code


def through_json(message):
    data = msgspec.json.encode(message, enc_hook=Message.to_data)
    return msgspec.json.decode(data, type=Message, dec_hook=decode_message)


@pytest.mark.parametrize(
    "carry", [through_json, lambda message: pickle.loads(pickle.dumps(UsageError(message))).message]
)
def test_a_message_keeps_its_codes_and_values_in_storage_and_between_processes(carry):
    cause = UsageError("test.inner", "{count:,} rows in {path}", count=1200, path=Path("{a}.csv"))
    message = carry(join_messages([Message("test.outer", "failed: {cause}", cause=cause), "plain"]))
    assert message == "failed: 1,200 rows in {a}.csv; plain"
    assert message.codes == {"text.joined", "test.outer", "test.inner"}
    assert message.values["first"].values["cause"].values == {"count": 1200, "path": "{a}.csv"}
