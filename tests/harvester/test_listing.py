"""Lists that loop, break, or end before they should."""

import re
import zlib
from dataclasses import replace
from xml.sax.saxutils import escape

import pytest

from tests.support.hub import said
from tests.support.repository import Reply, dc, on, replacing

TOKEN = re.compile(rb"token-\d+")


@pytest.fixture(params=["in date order", "in no order", "all of one second", "by days", "with dates ignored"])
def large(request, repository):
    """The repository with 60 records, in each of the habits that bear on recovery."""
    repository.days_only = request.param == "by days"
    repository.honours_dates = request.param != "with dates ignored"
    repository.step = {"all of one second": 0, "by days": 20_000}.get(request.param, 5000)
    if request.param != "in date order":
        repository.order = lambda record: zlib.crc32(record.identifier.encode())
    repository.records.clear()
    repository.fill(60)
    repository.now += 100_000
    repository.can_be_narrowed = repository.honours_dates and repository.step > 0
    return repository


def rename_tokens(repository, name, padding=""):
    def rename(request, reply):
        for token in TOKEN.findall(reply.body):
            new = name(token.decode())
            repository.tokens[new] = repository.tokens.pop(token.decode())
            return Reply(reply.body.replace(token, f"{padding}{escape(new)}{padding}".encode()))
        return None

    repository.faults.append(rename)


def test_tokens_are_trimmed_and_otherwise_sent_back_as_they_came(hub, repository):
    rename_tokens(repository, lambda token: f"a+b c==&set=%2F/数#{token}", padding="\n  ")
    assert hub.harvest().proof == ["the list ended with the 25 records that it declared"]
    assert hub.titles() == repository.titles()


def test_one_token_may_stand_for_every_page(hub, repository):
    repository.page_size = 2
    rename_tokens(repository, lambda token: "session")
    assert hub.harvest().added == 25


def test_a_page_that_such_a_server_skips_on_a_retry_is_recovered(hub, repository):
    repository.declares_size = False
    rename_tokens(repository, lambda token: "session")
    repository.faults.append(on(Reply(status=502), page=2, times=1))
    hub.harvest()
    assert hub.titles() == repository.titles()


def empty_page(repository, request):
    """Its token asks for the same page again."""
    token = f"empty-{len(repository.requests)}"
    repository.tokens[token] = repository.tokens[request.arguments["resumptionToken"]]
    return repository.envelope(f"<ListRecords><resumptionToken>{token}</resumptionToken></ListRecords>")


def test_thirty_empty_pages_are_passed(hub, repository):
    repository.faults.append(on(lambda request, _: empty_page(repository, request), page=2, times=30))
    hub.harvest()
    assert hub.titles() == repository.titles()


@pytest.mark.parametrize("loop", ["empty pages", "one page", "the whole list"])
def test_an_endless_list_stops_as_incomplete(hub, repository, loop):
    hub.set(max_barren_pages=20)
    repository.tokens["again"] = ({"metadataPrefix": "oai_dc"}, 1, None)
    faults = {
        "empty pages": on(lambda request, _: empty_page(repository, request), page=2),
        "one page": lambda _, reply: Reply(TOKEN.sub(b"again", reply.body)),
        "the whole list": replacing(b"></resumptionToken>", b">again</resumptionToken>"),
    }
    repository.faults.append(faults[loop])
    run = hub.harvest("incomplete")
    assert "does not end" in said(run)
    assert (run.added, run.unchanged) == (25 if loop == "the whole list" else 10, 0)
    assert len(repository.requests) < 30
    assert hub.source.progress.since is None


def test_a_token_refused_mid_list_loses_no_record(hub, large):
    large.faults.append(on(large.error("badResumptionToken"), page=4, times=1))
    run = hub.harvest()
    assert (run.added, run.unchanged, run.updated) == (60, 0, 0)
    assert hub.titles() == large.titles()


@pytest.mark.slow
def test_a_token_that_expired_between_runs_loses_no_record(hub, large):
    large.faults.append(on(Reply(status=403), page=4, times=1))
    assert hub.harvest("incomplete").added == 30
    large.tokens.clear()
    assert hub.harvest().added == 30
    assert hub.titles() == large.titles()


@pytest.mark.slow
def test_a_record_that_crashes_its_page_is_named_and_tried_on_every_run(hub, large):
    def crash(request, reply):
        poisoned = "oai:test:33" in request.identifiers and request.verb != "ListIdentifiers"
        return Reply(status=500) if poisoned else None

    large.faults.append(crash)
    assert hub.harvest("incomplete").added == 59
    assert {name: each.kind for name, each in hub.unstored().items()} == {"oai:test:33": "unreachable"}
    assert hub.source.progress.since is not None
    assert hub.harvest("incomplete").unreachable == 1
    assert hub.status().state == "incomplete"
    large.faults.clear()
    hub.harvest()
    assert (hub.titles(), hub.unstored()) == (large.titles(), {})


@pytest.mark.slow
def test_records_past_a_depth_limit_of_list_records_are_recovered(hub, large):
    large.faults.append(on(Reply(status=500), page=3))
    hub.harvest()
    assert hub.titles() == large.titles()


def cut_silently(request, reply):
    return Reply(TOKEN.sub(b"", reply.body))


@pytest.mark.slow
@pytest.mark.parametrize("fault", [Reply(status=500), cut_silently])
def test_records_past_a_depth_limit_of_all_lists_are_recovered_by_dates_or_reported(hub, large, fault):
    large.faults.append(on(fault, verb=None, page=3))
    run = hub.harvest(None)
    if large.can_be_narrowed:
        assert (run.status, hub.titles()) == ("complete", large.titles())
    elif fault is cut_silently:
        assert "the declared size, 60, was only an estimate" in said(run)
    else:
        assert (run.status, hub.source.progress.since) == ("incomplete", None)
    assert len(large.requests) < 150


def test_ignored_dates_are_noticed_even_when_all_records_are_of_one_day(hub, repository):
    repository.step, repository.honours_dates = 60, False
    repository.records.clear()
    repository.order = lambda record: zlib.crc32(record.identifier.encode())
    repository.fill(40)
    repository.faults.append(on(Reply(status=500), page=4))
    assert "from and until cannot be used" in said(hub.harvest())
    assert hub.titles() == repository.titles()
    assert len(repository.requests) < 100


def test_old_records_that_a_comparison_names_are_not_fetched_again(hub, repository):
    hub.harvest()
    repository.fill(15)
    repository.faults.append(on(cut_silently))
    repository.faults.append(lambda request, _: setattr(repository, "honours_dates", request.verb == "Identify"))
    assert hub.harvest().added == 15
    assert len(repository.asked("GetRecord")) < 10


def test_no_records_match_on_the_first_page_is_a_complete_empty_list(hub, repository):
    repository.records.clear()
    assert hub.harvest().records == 0
    repository.put("old", dc(title="Indexed late"), datestamp="2001-01-01T00:00:00Z")
    assert hub.harvest().added == 1


@pytest.mark.parametrize("declares_size", [True, False])
@pytest.mark.parametrize("content", ['<error code="noRecordsMatch"/>', "<ListRecords/>"])
def test_an_empty_answer_mid_list_is_not_the_end(hub, repository, declares_size, content):
    repository.declares_size = declares_size
    repository.faults.append(on(repository.envelope(content), page=2, times=1))
    hub.harvest()
    assert hub.titles() == repository.titles()


def trail_a_token(repository):
    repository.tokens["beyond"] = ({"metadataPrefix": "oai_dc"}, 99, ("9999", ""))
    token = b"<resumptionToken>beyond</resumptionToken></List"
    repository.faults.append(
        lambda request, reply: (
            Reply(reply.body.replace(b"</List", token))
            if request.identifiers and not TOKEN.search(reply.body)
            else None
        )
    )


def test_no_records_match_mid_list_is_the_end_if_the_count_agrees(hub, repository):
    trail_a_token(repository)
    assert hub.harvest().added == 25
    assert len(repository.asked("ListRecords")) == 4


def test_recovery_that_brings_nothing_new_is_given_up(hub, repository):
    repository.fill(75)
    repository.declares_size, repository.page_size = False, 100
    trail_a_token(repository)
    assert hub.harvest("incomplete").added == 100
    assert len(repository.requests) < 150
    assert hub.source.progress.checkpoint is None


@pytest.mark.slow
def test_what_a_short_list_lacks_is_fetched(hub, large):
    large.faults.append(on(cut_silently, page=2))
    assert "the records were compared with ListIdentifiers" in hub.harvest().proof
    assert hub.titles() == large.titles()


def test_many_missing_records_are_fetched_by_dates_rather_than_singly(hub, repository):
    repository.fill(200)
    repository.faults.append(on(cut_silently, page=2, times=1))
    assert hub.harvest().added == 225
    assert repository.asked("GetRecord") == []


def test_a_size_that_was_an_estimate_is_noted(hub, repository):
    repository.faults.append(replacing(b'Size="25"', b'Size="400"'))
    assert "400, was only an estimate" in said(hub.harvest())
    assert hub.titles() == repository.titles()


def test_a_short_list_that_cannot_be_checked_is_incomplete(hub, repository):
    repository.faults += [on(cut_silently, page=2), on(repository.error("badVerb"), "ListIdentifiers")]
    assert "ended short" in said(hub.harvest("incomplete"))


def test_a_missing_record_that_no_header_names_is_reported(hub, repository):
    repository.faults += [on(cut_silently, page=2), replacing(b"<identifier>oai:test:24</identifier>", b"")]
    run = hub.harvest()
    assert (run.added, run.rejected) == (24, 1)
    assert hub.unstored()[None].cause == "the header has no identifier"


@pytest.mark.parametrize("change", ["update", "removal"])
def test_a_record_that_paging_by_offset_skips_is_recovered(hub, repository, change):
    def shift(request, reply):
        repository.put("oai:test:2", dc(title="New")) if change == "update" else repository.records.pop("oai:test:2")

    repository.pages_by_offset = True
    repository.faults.append(on(shift, page=1, times=1))
    hub.harvest()
    assert repository.titles().items() <= hub.titles().items()


def test_a_record_listed_twice_or_in_two_sets_is_one(hub, repository):
    for name, sets in {"x": ["a"], "y": ["a", "b"], "z": ["b:c"]}.items():
        repository.put(name, dc(title=name), sets)
    repository.faults.append(lambda _, reply: Reply(re.sub(rb"<record>.*?</record>", rb"\g<0>\g<0>", reply.body)))
    hub.configure(sets=("a", "b"))
    assert hub.harvest().records == 3
    assert hub.titles() == {"x": "x", "y": "y", "z": "z"}


@pytest.mark.parametrize("code", ["noRecordsMatch", "badArgument"])
@pytest.mark.parametrize("gone", ["set", "format"])
def test_a_set_or_format_that_is_gone_fails_with_what_is_offered(hub, repository, code, gone):
    repository.put("x", {"dc2": dc(title="x")}, ["theses"])
    repository.sets["books"] = "Books"
    hub.configure(sets=("theses",), format="dc2")
    hub.harvest()
    repository.sets.pop("theses") if gone == "set" else repository.formats.pop("dc2")
    repository.faults.append(on(repository.error(code)))
    assert said(hub.harvest("failed", full=True)).endswith("offers: books" if gone == "set" else "offers: oai_dc")
    assert hub.titles() == {"x": "x"}


def test_a_repository_whose_identify_is_broken_is_harvested(hub, repository):
    repository.faults.append(on(lambda _, reply: replace(reply, body=reply.body[:200]), "Identify"))
    assert hub.harvest().added == 25


def test_an_outage_of_the_lists_gets_few_requests_and_the_next_run_resumes(hub, repository):
    repository.faults.append(lambda request, _: Reply(status=500) if request.page and len(hub.stop.pauses) else None)
    repository.faults.append(on(Reply(status=500), page=3))
    assert hub.harvest("incomplete").added == 20
    assert len(repository.requests) < 50
    repository.faults.clear()
    assert hub.harvest().records == 5
