import json

import pytest

from tests.support.commands import ROOT
from tests.support.repository import Repository, dc
from tests.support.sources import change_numbers, dump, harvest, reprocess_due, served, values
from tests.support.stylesheets import stylesheet

MOVE = '[[rule]]\nfrom = "description"\nmatch = "^Track = (.+)"\nto = "discipline"\n'
ODD = "某某特别班"


def thesis(title="Knots", **fields):
    return dc(title=title, type="Doctoral thesis", **fields)


@pytest.fixture
def file(tmp_path):
    def write(text, name="rules.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.fixture
def north(oaihub):
    hidden = thesis("Hidden", description="Track = Chemistry", rights="机密")
    harvest(oaihub, "north", {"a": thesis(description="Track = Physics"), "b": thesis(), "hidden": hidden})


@pytest.mark.usefixtures("north")
class TestOnStoredRecords:
    def test_a_trial_shows_before_and_after_and_changes_nothing(self, oaihub, home, file):
        before = dump(home)
        lines = oaihub("rules", "test", "north", file(MOVE + MOVE.replace("Track", "Path"))).stdout.splitlines()
        assert lines == [
            "a  Knots",
            "  - description: Track = Physics",
            "  - set discipline:unclassified",
            "  + discipline: 理学—物理学 (Physics)",
            "  + set discipline2022:07:0702",
            "  + set discipline:07:0702",
            "  + set isced:05:053:0533",
            "",
            "Of 3 records, 1 would change.",
            "  rule 1: applied 2 times",
            "  rule 2: never applied",
        ]
        assert dump(home) == before

    def test_a_trial_says_what_would_be_withheld_and_shows_none_of_it(self, oaihub, file):
        rules = file('[[rule]]\nto = "securityClassification"\nvalue = "内部"')
        output = oaihub("rules", "test", "north", rules, "--json", "--show", 1).stdout
        assert (json.loads(output)["outcomes"], len(json.loads(output)["changes"])) == ({"withheld": 2}, 1)
        assert "Knots" not in output
        assert "hidden" not in output.lower()

    def test_a_trial_of_a_stylesheet_that_fails_quotes_no_withheld_record(self, oaihub, file):
        failing = stylesheet('<xsl:message terminate="yes"><xsl:value-of select="//dc:title"/></xsl:message>')
        output = oaihub("rules", "test", "north", file(failing, "own.xsl")).stdout
        assert "3 could no longer be read" in output
        assert "hidden" not in output.lower()

    def test_changed_rules_move_only_the_records_that_change(self, oaihub, store, file):
        first = change_numbers(store)
        assert "reprocess north" in oaihub("source", "edit", "north", "--rules", file(MOVE)).stderr
        assert (reprocess_due(oaihub), change_numbers(store)) == (["north"], first)
        (run,) = json.loads(oaihub("reprocess", "--json").stdout)
        assert (run["updated"], run["unchanged"], reprocess_due(oaihub)) == (2, 1, [])
        second = change_numbers(store)
        assert [name for name in second if second[name] != first[name]] == ["a"]
        assert "discipline:07:0702" in served(oaihub)["a"]["sets"]
        oaihub("reprocess")
        assert change_numbers(store) == second
        oaihub("source", "edit", "north", "--rules", "")
        oaihub("reprocess")
        assert values(served(oaihub)["a"], "description") == ["Track = Physics"]

    def test_no_rule_releases_a_classified_record(self, oaihub, file):
        oaihub("source", "edit", "north", "--rules", file('[[rule]]\nfrom = "rights"\ndrop = true'))
        oaihub("reprocess")
        assert list(served(oaihub)) == ["a", "b"]

    def test_records_outlive_a_stylesheet_that_fails_on_them(self, oaihub, store, file):
        before = change_numbers(store)
        failing = file(stylesheet('<xsl:message terminate="yes"/>'), "own.xsl")
        oaihub("source", "edit", "north", "--xslt", failing, "--format", "oai_dc", "--no-check")
        assert json.loads(oaihub("reprocess", "--json").stdout)[0]["rejected"] == 3
        assert change_numbers(store) == before
        oaihub("source", "edit", "north", "--xslt", "", "--no-check")
        oaihub("reprocess")
        assert (change_numbers(store), oaihub("source", "rejected", "north").stdout) == (before, "")

    @pytest.mark.parametrize(
        ("words", "complaint"),
        [
            (["rules", "test", "south", ROOT / "config/rules.toml"], "no source 'south'"),
            (["rules", "test", "north", ROOT / "pyproject.toml"], "there is no key"),
            (["rules", "test", "north", "missing.toml"], "Check the path"),
            (["reprocess", "north", "south"], "no source 'south'"),
            (["discipline", "map", ODD], "Give TEXT and CODE"),
            (["discipline", "map", ODD, "9999"], "not the code of a discipline"),
            (["discipline", "map", "0701", ODD], "not the code of a discipline"),
            (["discipline", "map", " ", "0701"], "from 1 to 300"),
            (["discipline", "map", ODD, "0701", "--source", "south"], "no source 'south'"),
            (["discipline", "map", ODD, "0701", "--source", ""], "no source ''"),
            (["discipline", "map", ODD, "--undo"], "is not mapped"),
        ],
    )
    def test_a_mistake_changes_nothing(self, oaihub, home, words, complaint):
        before = dump(home)
        assert complaint in oaihub(*words, status=2).stderr
        assert dump(home) == before


def test_a_trial_tells_a_new_main_date_apart_from_the_dates_that_stay(oaihub, file):
    harvest(oaihub, "north", {"a": thesis(date="2015", description="Track = 1987")})
    assert oaihub("rules", "test", "north", file(MOVE.replace("discipline", "granted"))).stdout.splitlines()[:6] == [
        "a  Knots",
        "  - description: Track = 1987",
        "  - main date: 2015 (date)",
        "  + granted: 1987",
        "  + main date: 1987 (granted)",
        "",
    ]


def test_the_example_rules_do_what_they_say(oaihub):
    notes = ["Specialization: 新能源科学与工程", "Contact: 555"]
    record = dc(title="A", type="D", description=notes, contributor=["Li", "Wu"])
    harvest(oaihub, "north", {"a": record}, "--rules", ROOT / "config/rules.toml", sets=["col_123_45"])
    assert reprocess_due(oaihub) == []
    line = served(oaihub)["a"]
    assert [spec for spec in line["sets"] if not spec.startswith(("discipline2022:", "isced:"))] == [
        "discipline:07:0701",
        "discipline:08:0807",
        "institution:10003",
        "level:doctoral",
        "source:north",
        "type:thesis",
    ]
    assert [values(line, term) for term in ("advisor", "grantor", "description")] == [["Li"], ["清华大学"], []]
    assert json.loads(oaihub("reprocess", "--json").stdout)[0]["unchanged"] == 1


def test_a_stylesheet_recovers_rejected_records_and_reads_new_ones(oaihub, file):
    def paper(name):
        return f'<paper xmlns="urn:example:local"><name>{name}</name></paper>'

    xslt = file(stylesheet('<xsl:value-of select="x:paper/x:name"/>'), "own.xsl")
    with Repository() as repository:
        repository.put("a", {"own": paper("Knots")})
        oaihub("source", "add", "north", repository.url, "--format", "own", "--no-check")
        oaihub("harvest", status=None)
        assert "1 rejected records could now be read" in oaihub("rules", "test", "north", xslt).stdout
        oaihub("source", "edit", "north", "--xslt", xslt)
        oaihub("reprocess")
        assert list(served(oaihub)) == ["a"]
        repository.put("b", {"own": paper("Links")})
        oaihub("harvest")
    assert [values(line, "title") for line in served(oaihub).values()] == [["Knots"], ["Links"]]


def test_the_names_of_a_sources_sets_place_its_theses_now_and_after_reprocessing(oaihub):
    with Repository() as repository:
        repository.put("a", thesis(), ["col_1"])
        repository.sets["col_1"] = "Department of Chemistry"
        oaihub("source", "add", "north", repository.url)
        oaihub("harvest")
    assert "discipline:07:0703" in served(oaihub)["a"]["sets"]
    assert json.loads(oaihub("reprocess", "--json").stdout)[0]["unchanged"] == 1


def test_terms_are_listed_with_their_labels(oaihub):
    lines = list(map(str.split, oaihub("rules", "terms").stdout.splitlines()))
    assert ["discipline", "学科专业", "degree"] in lines
    assert ["advisor", "导师", "contributor"] in lines


class TestAssigning:
    @pytest.fixture(autouse=True)
    def two_sources(self, oaihub):
        for name in ("north", "south"):
            harvest(oaihub, name, {name: thesis(description=f"学科专业：{ODD}"), f"{name}-other": thesis()})

    @staticmethod
    def places(oaihub):
        return [served(oaihub)[name]["sets"][0].rpartition(":")[2] for name in ("north", "south")]

    def test_a_discipline_is_assigned_in_stored_records_and_can_be_undone(self, oaihub, store):
        before = change_numbers(store)
        assert "0807 工学—动力工程" in oaihub("discipline", "map", "某某 特別班", "0807").stderr
        assert (self.places(oaihub), reprocess_due(oaihub)) == (["0807", "0807"], [])
        assert {name for name, number in change_numbers(store).items() if number != before[name]} == {"north", "south"}
        oaihub("discipline", "map", ODD, "--undo")
        assert self.places(oaihub) == ["unclassified", "unclassified"]

    def test_a_sources_own_decision_beats_its_rules_which_beat_the_common_one(self, oaihub, file):
        oaihub("source", "edit", "north", "--rules", file(f'[disciplines]\n"{ODD}" = "0702"'))
        oaihub("discipline", "map", ODD, "0701")
        assert self.places(oaihub) == ["0702", "0701"]
        oaihub("discipline", "map", ODD, "0703", "--source", "north")
        assert self.places(oaihub) == ["0703", "0701"]
        listed = json.loads(oaihub("discipline", "map", "--list", "--json").stdout)
        assert [(each["code"], each["source"]) for each in listed] == [("0701", None), ("0703", "north")]

    def test_a_text_assigned_again_keeps_only_the_last_decision(self, oaihub):
        oaihub("discipline", "map", ODD, "0701", "--later")
        oaihub("discipline", "map", "某某特別班", "unclassified")
        assert oaihub("discipline", "map", "--list").stdout.split()[4:] == ["某某特別班", "unclassified", "(all)"]
        assert json.loads(oaihub("report", "--json").stdout)["unplaced"] == []

    def test_a_decision_holds_for_records_to_come_and_may_wait_for_stored_ones(self, oaihub):
        oaihub("discipline", "map", ODD, "0807", "--later")
        harvest(oaihub, "west", {"west": thesis(description=f"学科专业：{ODD}")})
        assert "discipline:08:0807" in served(oaihub)["west"]["sets"]
        assert (self.places(oaihub), reprocess_due(oaihub)) == (["unclassified"] * 2, ["north", "south"])

    def test_a_busy_source_stays_due(self, oaihub, store):
        with store.lock("source-north"):
            assert "oaihub reprocess north" in oaihub("discipline", "map", ODD, "0807", status=1).stderr
        assert (self.places(oaihub), reprocess_due(oaihub)) == (["unclassified", "0807"], ["north"])


@pytest.mark.usefixtures("database")
def test_a_table_goes_from_report_to_rules_to_assignment_on_either_database(oaihub, file):
    sheet = file(f"题名,作者,导师,甲栏\n纽结,张三,李四,{ODD}\n", "theses.csv")
    rules = file('[[rule]]\ncolumn = "甲栏"\nto = "discipline"')
    oaihub("import", sheet, "--source", "north")
    assert "unknown element [甲栏]" in oaihub("report", "north").stdout
    assert f"+ discipline: {ODD}" in oaihub("rules", "test", "north", rules).stdout
    oaihub("source", "edit", "north", "--rules", rules)
    oaihub("discipline", "map", ODD, "0701")
    report = json.loads(oaihub("report", "--json").stdout)
    assert (report["with_discipline"], report["problems"]) == (1, [])
    assert json.loads(oaihub("import", sheet, "--source", "north", "--json").stdout)[0]["unchanged"] == 1
