"""What carries over from one run to the next: dates, scope, formats and the names of sets."""

import gc
import json
import re

import pytest

from oaipmh.ingest.run_recording import source_lock
from tests.support.hub import said
from tests.support.repository import DAY, HOUR, Reply, dc, on, replacing, stamp

ETDMS = '<thesis xmlns="http://www.ndltd.org/standards/metadata/etdms/1.0/"><title>{}</title></thesis>'
OVERLAP = 14 * HOUR


def last_from(repository):
    return repository.asked("ListRecords")[-1].query.get("from")


def test_an_older_copy_on_a_later_page_does_not_replace_one_that_cannot_be_read(hub, repository):
    repository.put("oai:test:0", '<x xmlns="urn:x"><rights>机密</rights></x>', datestamp="2017-01-01T00:00:00Z")
    header = "<header><identifier>oai:test:0</identifier><datestamp>2001-01-01</datestamp></header>"
    older = f"<record>{header}<metadata>{dc(title='Old')}</metadata></record></ListRecords>"
    repository.faults.append(on(replacing(b"</ListRecords>", older.encode()), page=3))
    hub.harvest()
    assert "oai:test:0" not in hub.titles()
    assert "oai:test:0" in hub.unstored()


@pytest.mark.slow
def test_pages_are_freed_without_the_garbage_collector(hub, repository):
    # Identifiers of its own, since the server of an earlier test may become garbage meanwhile.
    repository.records.clear()
    for number in range(25):
        repository.put(f"oai:cycle:{number}", dc(title=f"Thesis {number}", type="Doctoral thesis", date="2020"))
    gc.collect()
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        assert hub.harvest().added == 25
        gc.collect()
        lists = [each for each in gc.garbage if isinstance(each, list | tuple)]
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
    assert [text for each in lists for text in each if isinstance(text, str) and "oai:cycle:" in text] == []


@pytest.mark.parametrize("habit", ["says days", "refuses seconds", "answers HTTP 400", "crashes on seconds"])
def test_a_source_that_takes_only_days_is_sent_days(hub, repository, habit):
    repository.days_only = True
    if habit != "says days":
        repository.faults.append(replacing(b"YYYY-MM-DD", b"YYYY-MM-DDThh:mm:ssZ"))
    if status := {"answers HTTP 400": 400, "crashes on seconds": 500}.get(habit):
        repository.faults.append(lambda _, reply: Reply(b"No", status) if b"badArgument" in reply.body else None)
    hub.harvest()
    repository.put("oai:test:3", dc(title="New"))
    assert hub.harvest().updated == 1
    assert re.fullmatch(r"\d{4}-\d\d-\d\d", last_from(repository))


@pytest.mark.parametrize("offset", ["Z", "+08:00"])
def test_the_next_from_is_the_first_response_date_less_the_overlap(hub, repository, offset):
    first = repository.now + HOUR
    local = stamp(first + (8 * HOUR if offset != "Z" else 0)).replace("Z", offset)
    repository.order = lambda record: record.identifier
    repository.faults.append(replacing(f"Date>{stamp(first)}".encode(), f"Date>{local}".encode()))
    repository.faults.append(
        on(lambda *_: repository.put("oai:test:0", dc(title="Changed behind us")), page=2, times=1)
    )
    repository.faults.append(on(Reply(status=403), page=3, times=1))
    hub.harvest("incomplete")
    repository.now += 3 * DAY
    hub.harvest()
    hub.harvest()
    assert last_from(repository) == stamp(first - OVERLAP)
    assert hub.titles() == repository.titles()


def test_a_run_that_did_not_end_leaves_from_where_it_was_and_infers_no_deletion(hub, repository):
    hub.harvest()
    since = hub.source.progress.since
    del repository.records["oai:test:1"]
    repository.fill(30)
    repository.faults.append(on(Reply(status=403), page=2))
    hub.harvest("incomplete", full=True)
    assert hub.source.progress.since == since
    assert "oai:test:1" in hub.titles()


def test_late_changes_are_caught_by_the_overlap_or_else_by_the_monthly_comparison(clock, hub, repository):
    hub.harvest()
    repository.put("hours late", dc(title="A"), datestamp=stamp(repository.now - 10 * HOUR))
    repository.put("weeks late", dc(title="B"), datestamp=stamp(repository.now - 14 * DAY))
    repository.put("oai:test:0", dc(title="C"), datestamp=stamp(repository.now - 14 * DAY))
    del repository.records["oai:test:1"]
    assert hub.harvest().added == 1
    clock.now += 31 * DAY
    run = hub.harvest()
    assert (run.added, run.updated, run.deleted) == (1, 1, 1)
    assert hub.titles() == repository.titles()
    assert len(repository.asked("GetRecord")) == 3


def test_changes_made_while_the_clock_was_set_back_are_found(hub, repository):
    repository.now += 400 * DAY
    hub.harvest()
    repository.now -= 400 * DAY
    repository.put("oai:test:0", dc(title="New"))
    repository.now += 2 * DAY
    assert "clock has gone back" in said(hub.harvest())
    hub.harvest()
    assert hub.titles() == repository.titles()


def test_a_source_that_ignores_from_works(hub, repository):
    repository.honours_dates = False
    hub.harvest()
    repository.put("oai:test:3", dc(title="New"))
    run = hub.harvest()
    assert (run.updated, run.unchanged) == (1, 24)


def test_unchanged_records_move_no_datestamp(clock, hub, repository):
    hub.harvest()
    before = {name: (entry.change, entry.datestamp, entry.origin) for name, entry in hub.entries().items()}
    clock.now += DAY
    for record in list(repository.records.values()):
        repository.put(record.identifier, record.metadata)
    assert hub.harvest().unchanged == 25
    repository.faults.append(replacing(b"<dc:date>", b"\n  <dc:date>"))
    assert hub.harvest(full=True).unchanged == 25
    assert {name: (entry.change, entry.datestamp, entry.origin) for name, entry in hub.entries().items()} == before


def test_a_new_choice_of_sets_starts_a_full_listing(hub, repository):
    repository.records.clear()
    repository.fill(4, ["a"])
    repository.fill(3, ["b"])
    hub.configure(sets=("a",))
    hub.harvest()
    hub.configure(sets=("b",))
    run = hub.harvest()
    assert (run.added, run.deleted, last_from(repository)) == (3, 4, None)


def test_a_pasted_address_loses_its_oai_arguments_and_keeps_the_others(oaihub, repository):
    oaihub("source", "add", "north", f"  {repository.url}?verb=ListRecords&site=a%2Fb&metadataPrefix=mods&set=x#top\n")
    (run,) = json.loads(oaihub("harvest", "--json").stdout)
    assert (run["source"], run["status"], run["added"], run["problems"]) == ("north", "complete", 25, [])
    assert all(request.path.startswith("/oai?site=a%2Fb&verb=") for request in repository.requests)


def test_a_second_harvest_of_a_source_says_so_and_leaves(hub, repository, oaihub):
    with source_lock(hub.store, "north"):
        assert "already being harvested" in oaihub("harvest", "north", status=1).stdout
        assert hub.status().state == "running"
    assert (repository.requests, hub.status().runs) == ([], [])


def add_theses(repository, numbers):
    for number in numbers:
        repository.put(f"oai:test:{number}", {"oai_dc": dc(title="Plain"), "etd": ETDMS.format("Rich")})


def test_the_richest_format_is_chosen(hub, repository):
    add_theses(repository, range(25))
    assert hub.harvest().problems == []
    assert set(hub.titles().values()) == {"Rich"}
    assert repository.asked("GetRecord") == []


@pytest.mark.parametrize("status", [200, 500])
def test_a_format_that_is_advertised_and_not_given_is_skipped(hub, repository, status):
    add_theses(repository, [0])
    refusal = repository.error("cannotDisseminateFormat", status)
    repository.faults.append(lambda request, _: refusal if request.query.get("metadataPrefix") == "etd" else None)
    run = hub.harvest()
    assert run.added == 25
    assert "offers etd but gave no records in it" in said(run)


def test_the_names_of_sets_are_read_once_in_each_run(hub, repository):
    repository.fill(12, ["col_1"])
    repository.sets["col_1"] = "数学科学学院"
    hub.harvest()
    hub.harvest()
    assert hub.source.progress.set_names == {"col_1": "数学科学学院"}
    assert len(repository.asked("ListSets")) == 2
    repository.fill(1, ["col_2"])
    hub.harvest()
    repository.sets["col_1"] = "数学系"
    hub.harvest()
    assert hub.source.progress.set_names == {"col_1": "数学系", "col_2": "col_2"}


@pytest.mark.parametrize("status", [403, 404, 500])
def test_a_failure_of_list_sets_fails_no_run(hub, repository, status):
    repository.fill(12, ["col_1"])
    repository.faults.append(on(Reply(status=status), "ListSets"))
    run = hub.harvest()
    kinds = {"sets"} if status == 404 else {"sets", "doubtful", "unchecked"}
    assert (run.added, {problem.kind for problem in run.problems}) == (37, kinds)


def test_a_version_that_cannot_be_read_leaves_the_last_in_service_unless_it_is_classified(hub, repository):
    hub.harvest()
    repository.put("oai:test:1", dc(title="BROKEN"))
    repository.put("oai:test:2", dc(title="BROKEN", description="密级：机密"))
    repository.faults.append(replacing(b"BROKEN", b"</dc:creator>"))
    assert hub.harvest().rejected == 2
    assert hub.titles()["oai:test:1"] == "Thesis 1"
    assert "oai:test:2" not in hub.titles()


@pytest.mark.usefixtures("database")
def test_a_record_that_the_database_cannot_hold_is_rejected_and_kept(hub, repository):
    repository.put("".join(map(chr, range(0x4E00, 0x5200))), dc(title="Long name"))
    repository.faults += [on(replacing(b"Thesis 7<", b"</a><")), on(Reply(b"<html><title>\0</title>"), "GetRecord")]
    assert hub.harvest().rejected == 2
    assert "longer than 800 bytes" in hub.unstored()[None].cause
    assert hub.unstored()[None].has_bytes


def test_with_an_xslt_any_format_may_be_named(oaihub, repository, tmp_path):
    repository.put("x", {"local": '<work xmlns="urn:example:local">矩阵论</work>'})
    template = dc(title="?").replace(">?<", '><xsl:value-of select="."/><')
    (stylesheet := tmp_path / "local.xsl").write_text(
        '<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">'
        f'<xsl:template match="/">{template}</xsl:template></xsl:stylesheet>'
    )
    assert "cannot read" in oaihub("source", "add", "north", repository.url, "--format", "local", status=2).stderr
    oaihub("source", "add", "north", repository.url, "--format", "local", "--xslt", stylesheet)
    assert "complete; 1 added" in oaihub("harvest").stdout
    assert "矩阵论" in oaihub("export", "--to", "oai_dc").stdout


def test_a_set_name_gives_a_discipline_from_the_first_page_on(hub, repository):
    repository.put("oai:test:0", dc(title="论纽结", type="博士论文"), ["col_1"], "2001-01-01")
    repository.sets["col_1"] = "数学系"
    hub.harvest()
    assert "discipline:07:0701" in hub.entries()["oai:test:0"].sets
