import csv
import io
import json

import pytest
from lxml import html

from oaipmh.quality import counting, quality_report
from oaipmh.quality.rendering import Line
from tests.support.repository import dc
from tests.support.sources import harvest, served

ODD, MARKUP = "某某特别班", '=1+1 "a" & b < c'
FORMS = [[], ["--json"], ["--csv"], ["--html"]]


def thesis(discipline, **fields):
    return dc(title="Knots", description=f"学科专业：{discipline}", **{"type": "博士论文"} | fields)


@pytest.fixture
def filled(oaihub):
    north = {
        "a": thesis("基础数学", date="2020"),
        "b": thesis(ODD, date=[MARKUP, "soon"], type="Thesis"),
        "c": thesis("某某特別班", date="2020-01-02T03:04:05Z"),
        "d": thesis("理学"),
        "e": dc(title="A poster"),
        "hidden-1": thesis("hidden 甲", date="hidden", rights="机密"),
        "hidden-2": thesis("hidden 乙", date="hidden"),
    }
    harvest(oaihub, "north", north, "--title", "<b>North</b>")
    harvest(oaihub, "south", {"s": thesis(ODD), "t": thesis("Mathematcis"), "u": "<odd>text</odd>"})
    oaihub("suppress", served(oaihub)["hidden-2"]["identifier"])


@pytest.mark.usefixtures("filled")
class TestAFilledStore:
    def test_terms_shares_and_problems_are_counted_by_record(self, oaihub):
        report = json.loads(oaihub("report", "north", "--json").stdout)
        counts = ("records", "theses", "with_level", "with_discipline", "with_category_only", "with_date", "rejected")
        assert [report[name] for name in counts] == [5, 4, 3, 1, 1, 1, 0]
        terms = {each["term"]: (each["records"], each["theses"]) for each in report["terms"]}
        assert (terms["title"], terms["discipline"], terms["advisor"]) == ((5, 4), (4, 4), (0, 0))
        examples = [{"identifier": "b", "value": MARKUP}]
        assert {"kind": "not a date", "term": "date", "records": 1, "examples": examples} in report["problems"]

    def test_unplaced_texts_come_by_frequency_with_their_sources_and_suggestions(self, store):
        report = quality_report(store)
        assert [(row.text, row.records, row.sources) for row in report.unplaced] == [
            (ODD, 3, ["north", "south"]),
            ("Mathematcis", 1, ["south"]),
        ]
        assert (report.unplaced[1].suggestions[0].code, report.rejected) == ("0701", 1)
        first = quality_report(store, top=1)
        assert (len(first.unplaced), first.unplaced_texts) == (1, 2)

    def test_every_form_shows_the_served_records_and_nothing_of_a_withheld_one(self, oaihub):
        for form in FORMS:
            output = oaihub("report", *form).stdout
            assert ODD in output
            assert "hidden" not in output

    def test_the_page_stands_alone_and_keeps_text_as_text(self, oaihub, tmp_path):
        oaihub("report", "north", "-o", tmp_path / "north.HTML")
        page = html.parse(tmp_path / "north.HTML").getroot()
        assert page.findtext(".//h1") == "Metadata quality: <b>North</b>"
        assert f"{MARKUP} (b)" in page.text_content()
        assert "Write dates as" in page.text_content()
        assert page.xpath("//script | //link | //b | //@src | //@href") == []

    def test_the_sheet_has_numbers_and_no_formula(self, oaihub):
        rows = list(csv.reader(io.StringIO(oaihub("report", "north", "--csv").stdout_bytes.decode("utf-8-sig"))))
        assert ["summary", "theses with a degree level", "", "3", "0.75", ""] in rows
        assert ["problem", "not a date", "date", "1", "0.2", f"'{MARKUP} (b)"] in rows


def test_personal_details_in_an_unknown_field_are_not_quoted(oaihub):
    harvest(oaihub, "north", {"a": dc(title="Knots", authorEmail="li@example.org")})
    output = oaihub("report").stdout
    assert ("[authorEmail]" in output, "li@" in output) == (True, False)


def test_a_full_tally_keeps_what_is_frequent_and_says_that_it_forgot(oaihub, store, monkeypatch):
    monkeypatch.setattr(counting, "MAX_TALLIED", 8)
    harvest(oaihub, "north", {f"r{n:02}": thesis(ODD if n % 2 else f"Zzz{'q' * n}") for n in range(40)})
    report = quality_report(store)
    assert (report.unplaced[0].text, report.unplaced[0].records, report.exact) == (ODD, 20, False)
    assert report.unplaced_texts <= 8
    assert "lower bounds" in oaihub("report").stdout


@pytest.mark.parametrize("form", FORMS)
def test_an_empty_store_has_a_report(oaihub, form):
    assert "records" in oaihub("report", *form).stdout


@pytest.mark.parametrize(
    ("words", "status", "complaint"),
    [
        (["nowhere"], 2, "no source 'nowhere'"),
        (["--csv", "--html"], 2, "Choose one"),
        (["-o", "report.pdf"], 2, "Choose one"),
        (["-o", "missing/report.csv"], 2, "cannot be written"),
    ],
)
def test_a_wrong_call_gets_its_remedy(oaihub, words, status, complaint):
    assert complaint in oaihub("report", *words, status=status).stderr


@pytest.mark.parametrize(("share", "shown"), [(0, "0.0%"), (0.00001, "0.1%"), (0.99999, "99.9%"), (1, "100.0%")])
def test_rounding_never_gives_all_or_nothing(share, shown):
    assert Line("", "", 1, share, []).percent == shown
