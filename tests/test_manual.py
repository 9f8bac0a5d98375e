"""The manual is true of the product."""

import re
import shutil

import click
import pytest
from pydantic import BaseModel

from oaipmh.cli import cli
from oaipmh.settings import Settings, load_settings
from tests.support.commands import ROOT, invoke

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]


def commands(group=cli, words=()):
    for name, command in group.commands.items():
        yield (*words, name), command
        if isinstance(command, click.Group):
            yield from commands(command, (*words, name))


def defaults(model=Settings, prefix=""):
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            yield from defaults(type(field.default), f"{name}.")
        elif name != "home":
            unset = field.default is None or field.default in ([], {})
            yield prefix + name, "" if unset else str(field.default).lower().removesuffix(".0")


def test_every_setting_is_listed_with_its_default():
    rows = re.findall(r"^\| `([\w.]+)` \| ?`?([^`|]*)`? \|", (ROOT / "docs/settings.md").read_text(), re.MULTILINE)
    assert dict(rows) == dict(defaults())


def test_the_example_settings_load_with_every_comment_taken_in(home):
    home.mkdir()
    path = shutil.copy(ROOT / "config/oaihub.toml", home)
    assert load_settings(home).repository.id == "theses.example.edu"
    text = re.sub(r"^# (?=\w+ = |\[)", "", (ROOT / "config/oaihub.toml").read_text(), flags=re.MULTILINE)
    (home / path).write_text(text)
    assert load_settings(home).terms


@pytest.mark.parametrize("words", [words for words, _ in commands()], ids=" ".join)
def test_every_command_has_an_example_in_its_help(home, words):
    assert re.search(rf"Examples?:\n(?s:.*)oaihub {' '.join(words)}", invoke(home, *words, "--help").stdout)
