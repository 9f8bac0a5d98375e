"""Every row of the shared folder's cases/inputs/cases.tsv.

The rows that need a repository are tested with the harvest: 40 to 44 in test_sets_and_tokens.py, and 51 in
test_formats.py, by the test of empty records in the rich format.
"""

import csv
import json

import pytest
from lxml import html

from oaipmh.app import create_app
from oaipmh.search.indexer import catch_up

HARVESTED = {40, 41, 42, 43, 44, 51}
TESTED_APART = {31, 33, 58, 32, 61}
# What the table says in words, in its own notation.
IN_WORDS = {
    53: "creator=Muster, Erika",
    59: "relation=https://toc.example.com/1.html | !identifier=https://toc.example.com/1.html",
    60: "available=2029-01-01",
}
CONVERTED = [number for number in (*range(1, 34), *range(50, 64)) if number not in HARVESTED | TESTED_APART]


@pytest.fixture(scope="module")
def cases(shared):
    """Each case's file and what is expected of it, by number."""
    folder = shared / "cases/inputs"
    with (folder / "cases.tsv").open(encoding="utf-8") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        return {int(row["file"][:2]): (folder / row["file"], row["expected"]) for row in rows}


def convert(oaihub, path, *options):
    return [json.loads(line) for line in oaihub("convert", path, "--to", "jsonl", *options).stdout.splitlines()]


def test_no_case_is_left_out(cases):
    assert set(cases) == {*CONVERTED, *HARVESTED, *TESTED_APART}


@pytest.mark.parametrize("number", CONVERTED)
def test_a_case_gives_the_expected_statements(oaihub, cases, number):
    path, expected = cases[number]
    records = convert(oaihub, path)
    facts = {f"records={len(records)}"}
    for record in records:
        facts |= {f"set={name}" for name in record["sets"]}
        facts |= {f"{statement['term']}={statement['value']}" for statement in record["statements"]}
    claims = IN_WORDS.get(number, expected).split(" | ")
    assert [claim for claim in claims if (claim.removeprefix("!") in facts) == claim.startswith("!")] == []


def test_an_import_warns_of_rows_with_no_title(oaihub, ready_store, cases):
    ready_store()
    assert "no title" in oaihub("import", cases[31][0], "--source", "office", status=None).output


def test_markup_does_not_change_the_key_of_a_row(oaihub, cases):
    assert len({record["source_identifier"] for record in convert(oaihub, cases[32][0])}) == 1


def test_a_no_break_space_in_rules_is_named(oaihub, cases):
    refusal = oaihub("convert", cases[8][0], "--to", "jsonl", "--rules", cases[33][0], status=2)
    assert "no-break space" in refusal.stderr


def test_theses_only_leaves_the_articles_of_a_real_export_alone(oaihub, shared, tmp_path):
    (rules := tmp_path / "rules.toml").write_text("theses_only = true")
    records = convert(oaihub, shared / "real/files/cnki-noteexpress-15.net", "--rules", rules)
    assert (len(records), sum("type:thesis" in record["sets"] for record in records)) == (15, 2)


def test_the_record_page_links_to_the_landing_page_of_eprints(oaihub, store, cases):
    oaihub("import", cases[58][0], "--source", "eprints")
    catch_up(store)
    (line,) = oaihub("export", "--to", "jsonl").stdout.splitlines()
    page = create_app(store.settings).test_client().get("/record", query_string={"id": json.loads(line)["identifier"]})
    assert "https://eprints.example.ac.uk/id/eprint/8/" in html.fromstring(page.text).xpath("//header//a/@href")


def test_the_local_midnight_of_digital_commons_is_a_stated_date(oaihub, cases):
    (record,) = convert(oaihub, cases[61][0])
    assert [statement["value"][:7] for statement in record["statements"] if statement.get("code") == "main"] == [
        "2018-12"
    ]
