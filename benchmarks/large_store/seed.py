"""The seed of a large store: a consortium's sources, really harvested and indexed, and some work of its operators."""

from functools import partial
from itertools import accumulate, pairwise
from pathlib import Path

from benchmarks import corpus
from benchmarks.speed import source
from benchmarks.speed.processes import oaihub
from metadata_formats import vocabularies
from oaipmh import served_sets, sources, takedown
from oaipmh.discipline_queue import indexing as queue_indexing
from oaipmh.search import indexer
from oaipmh.settings import load_settings
from oaipmh.sources.config import Config
from oaipmh.store import Store, set_updates
from oaipmh.store.serving_rules import CustomSet

#: Each source has at least this many records. The others are shared by Zipf's law, so `s0` is by far the largest.
_SMALLEST = 5
#: The rights of 200 records in turn. The last two are classified and doubtful.
_RIGHTS = (
    *["Open access"] * 120,
    *["Restricted access"] * 40,
    *["info:eu-repo/semantics/embargoedAccess"] * 10,
    *["All rights reserved"] * 28,
    "密级：机密",
    "暂不公开",
)
_SUPPRESSED = 10
#: The universities that have sources, two each.
_UNIVERSITIES = 500


def served_identifier(number: int) -> str:
    """Return the identifier under which a record of `s0` is served."""
    return f"oai:oaihub.local:s0/oai:repository.example:{number}"


def _record(number: int, is_aggregator: bool) -> str:
    """Return a record of the corpus with varied rights. Only an aggregator's records name their grantors."""
    record = corpus.record(number).replace("Open access", _RIGHTS[number % len(_RIGHTS)])
    if number % 500 == 250:
        return record.partition("<metadata>")[0] + "<metadata><unreadable/></metadata></record>"
    return record if is_aggregator else record.replace("dc:publisher", "dc:source")


def _is_aggregator(source_number: int) -> bool:
    return source_number % 10 == 1


def _pages(records: int, count: int) -> list[source.Page]:
    """Return one page for each source."""
    weights = list(accumulate((1 / rank for rank in range(1, count + 1)), initial=0))
    shared = records - _SMALLEST * count
    starts = [_SMALLEST * rank + round(shared * weight / weights[-1]) for rank, weight in enumerate(weights)]
    return [
        ("".join(_record(number, _is_aggregator(rank)) for number in range(start, end)).encode(), end - start)
        for rank, (start, end) in enumerate(pairwise(starts))
    ]


def build(home: Path, records: int, source_count: int) -> None:
    codes = [row["code"] for row in vocabularies.table("universities")][:_UNIVERSITIES]
    with Store(load_settings(home)) as store:
        served_sets.add(store, CustomSet("chosen", all_of=("level:master",)))
        with source.running(partial(_pages, records, source_count), source_count) as repositories:
            configs = {
                f"s{rank}": Config(url, university=None if _is_aggregator(rank) else codes[rank % len(codes)])
                for rank, url in enumerate(repositories.urls())
            }
            sources.load(store, configs)
            oaihub(home, "harvest")
        # Some of the records leave the set.
        served_sets.edit(store, "chosen", {"none_of": ("discipline:07",)})
        set_updates.finish(store)
        for number in range(_SUPPRESSED):
            takedown.suppress(store, served_identifier(number))
        indexer.catch_up(store)
        queue_indexing.catch_up(store)
