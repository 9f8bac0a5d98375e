"""Run the same faults against oaihub, Sickle and oaipmh-scythe, and print the table of docs/accuracy.md.

    python -m benchmarks.faults

Each harvester lists a made-up repository on loopback, with the same retries and timeout.
"""

from importlib.metadata import version
from itertools import islice

from oaipmh_scythe import HTTPConfig, RetryConfig, Scythe
from sickle import Sickle

from benchmarks.faults.cases import CASES, VICTIM
from harvester import Client, Listing, Options
from tests.support.repository import Repository, dc

RETRIES, TIMEOUT, PAUSE = 4, 3, 0.1
RETRIED = (429, 500, 502, 503, 504)
RECORDS, TOO_MANY = 30, 3000


def with_oaihub(url):
    """A record that is named as lost has the title None."""
    with Client(url, Options(retries=RETRIES, timeout=TIMEOUT, backoff=PAUSE)) as client:
        for batch in Listing(client).batches():
            yield from ((each.identifier, None) for each in batch.unreachable)
            for item in batch.items:
                yield item.identifier, None if item.fault else item.metadata.findtext("{*}title")


def titles(records):
    return ((record.header.identifier, record.xml.findtext(".//{*}title") or "") for record in records)


def with_sickle(url):
    sickle = Sickle(url, max_retries=RETRIES, retry_status_codes=RETRIED, default_retry_after=PAUSE, timeout=TIMEOUT)
    yield from titles(sickle.ListRecords(metadataPrefix="oai_dc"))


def with_scythe(url):
    retries = RetryConfig(RETRIES, RETRIED, PAUSE, retry_on_transport_error=True, initial_backoff=PAUSE)
    with Scythe(url, http_config=HTTPConfig(timeout=TIMEOUT), retry_config=retries) as scythe:
        yield from titles(scythe.list_records(metadata_prefix="oai_dc"))


HARVESTERS = {"oaihub": with_oaihub, "sickle": with_sickle, "oaipmh-scythe": with_scythe}


def outcome(harvester, spoil):
    with Repository() as repository:
        for number in range(RECORDS):
            repository.put(f"oai:test:{number}", dc(title=f"Q&A {number}"))
        spoil(repository)
        given, raised = [], False
        try:
            for record in islice(harvester(repository.url), TOO_MANY):
                given.append(record)
        except Exception:
            raised = True
    expected, got = repository.titles(), dict(given)
    lost = len(expected.keys() - got.keys())
    altered = sum(title is not None and title != expected.get(name) for name, title in got.items())
    if len(given) == TOO_MANY:
        return "never ends"
    if raised:
        return f"error, {lost} lost" if lost else "right: stops with an error"
    if lost or altered:
        harm = [f"{count} {word}" for count, word in ((lost, "lost"), (altered, "altered")) if count]
        return f"**silent: {', '.join(harm)}**"
    named = [name for name, title in got.items() if title is None]
    return "right" if not named else "right: names it" if named == [VICTIM] else f"{len(named)} named as lost"


def main():
    rows = {name: [outcome(harvester, spoil) for harvester in HARVESTERS.values()] for name, spoil in CASES.items()}
    columns = list(zip(*list(rows.values())[1:], strict=True))
    rows[f"**Right, of {len(columns[0])} faults**"] = [sum(c.startswith("right") for c in each) for each in columns]
    rows["**Wrong in silence**"] = [sum("silent" in cell for cell in each) for each in columns]
    print("| Fault |", " | ".join(f"{name} {version(name)}" for name in HARVESTERS), "|\n|---|---|---|---|")
    for name, cells in rows.items():
        print("|", " | ".join([name, *map(str, cells)]), "|")


if __name__ == "__main__":
    main()
