"""The manual is true of the product."""

import re
import shutil

import click
import pytest
from lxml import etree
from pydantic import BaseModel

from metadata_formats import normalise, sets_of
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


def anchors(page):
    headings = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_the_readme_leads_to_every_page():
    reached = set()
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
            target = (page.parent / path).resolve() if path else page
            assert target.exists(), (page, path)
            assert not anchor or anchor in anchors(target), (page, anchor)
            if page.name == "README.md":
                reached.add(target)
    assert set(PAGES) - reached == {ROOT / "README.md"}


def test_every_command_line_in_the_manual_names_a_real_command_and_real_options():
    known = dict(commands())
    lines = [
        line for page in PAGES for line in re.findall(r"(?:^|`)(?:oaihub|\./run) ([^`#|>\n]+)", page.read_text(), re.M)
    ]
    checked = 0
    for line in lines:
        words = re.sub(r"--home \S+ ", "", line).split()
        command = known.get(tuple(words[:2])) or known.get(tuple(words[:1]))
        if command and not isinstance(command, click.Group):
            options = {"--help", *(name for each in command.params for name in (*each.opts, *each.secondary_opts))}
            assert set(re.findall(r"(?<= )--[a-z-]+", line)) <= options, line
            checked += 1
        elif command and len(words) > 1:
            assert not words[1].islower(), line
    assert checked > 100


def test_the_reader_and_the_writer_in_the_architecture_page_work():
    code = re.findall(r"```python\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.DOTALL)
    exec("\n".join(code), example := {})
    root = etree.fromstring('<etd xmlns="urn:example:etd"><heading>On <i>E. coli</i> growth</heading></etd>')
    written = example["Brief"]().write(normalise(example["READER"].read(root)), "")
    assert etree.fromstring(written).findtext("{urn:example:brief}title") == "On E. coli growth"
    root = etree.fromstring('<etd xmlns="urn:example:etd"><major>基础数学</major><degree>理学博士</degree></etd>')
    assert sets_of(normalise(example["READER"].read(root)))[:2] == ["discipline:07:0701:070101", "level:doctoral"]
