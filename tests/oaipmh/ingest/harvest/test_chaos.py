"""Random faults, changes and kills, after which the store must equal the source.

With FULL_SIZE=1: 24 seeds on 5,000 records, each faulty run a process that may get SIGKILL.
"""

import json
import os
import random
import subprocess
import zlib
from collections import Counter
from contextlib import suppress

import pytest

from tests.support.commands import start
from tests.support.harvesting import etdms
from tests.support.hub import Hub
from tests.support.repository import DAY, Reply, Repository, dc

pytestmark = pytest.mark.slow

FULL_SIZE = bool(os.environ.get("FULL_SIZE"))
SEEDS, RECORDS, PAGE_SIZE = (20, 5000, 100) if FULL_SIZE else (3, 100, 10)
MIXED_SEEDS = 4 if FULL_SIZE else 2
ROUNDS = 8


class Chaos:
    def __init__(self, repository, seed):
        self.repository, self.random = repository, random.Random(seed)
        repository.step, repository.days_only = 900, self.random.random() < 0.3
        repository.honours_dates, repository.pages_by_offset = self.random.random() < 0.85, self.random.random() < 0.5
        # Paging by offset with no size, a source can skip a record and leave no sign. No run could know of that.
        repository.declares_size = repository.pages_by_offset or self.random.random() < 0.5
        if self.random.random() < 0.5:
            repository.order = lambda record: zlib.crc32(record.identifier.encode())
        self.versions = 0
        for number in range(RECORDS):
            self.put(f"oai:test:{number}")
        self.poisoned, self.kill, self.kill_at = set(), None, None

    def put(self, identifier):
        self.versions += 1
        self.repository.put(identifier, dc(title=f"Q&A 学位论文研究 version {self.versions}", type="Thesis"))

    def titles(self):
        return self.repository.titles()

    def change(self):
        with self.repository.lock:
            identifier, roll = self.random.choice(list(self.repository.records)), self.random.random()
            if roll < 0.3:
                self.put(f"oai:test:{self.versions}")
            elif roll < 0.7:
                self.put(identifier)
            elif roll < 0.9:
                self.repository.delete(identifier)
            else:
                del self.repository.records[identifier]

    def __call__(self, request, reply):
        body, error = reply.body, self.repository.error
        if len(self.repository.requests) == self.kill_at:
            self.kill()
        if self.random.random() < 0.05:
            self.change()
        if request.verb != "ListIdentifiers" and self.poisoned.intersection(request.identifiers):
            return Reply(status=500)
        faults = [
            Reply(status=self.random.choice([500, 502, 504, None])),
            Reply(status=503, headers={"Retry-After": "0"}),
            Reply(b"<html><title>Maintenance</title></html>"),
            Reply(body[: self.random.randrange(len(body))]),
            Reply(b"<b>Warning</b>\n" + body.replace(b" version", b"\x0bversion", 2).replace(b"&amp;", b"&", 1)),
            Reply(body.decode().encode("gbk")),
            Reply(body.replace(b"<dc:type>", b"</dc:type>", 1)),
        ]
        if request.page > 1:
            faults += [error("badResumptionToken"), error("noRecordsMatch")]
        if request.page > 1 and request.verb == "ListRecords" and self.repository.declares_size:
            faults += [Reply(body.partition(b"<resumptionToken")[0] + b"</ListRecords></OAI-PMH>")] * (b"Token" in body)
        return self.random.choice(faults) if self.random.random() < 0.2 else None


class MixedChaos(Chaos):
    """Records are in one or two formats and sets. One in ten is classified, by its oai_dc alone."""

    def __init__(self, repository, seed):
        repository.names_only_asked_set = True
        super().__init__(repository, seed)

    def put(self, identifier):
        self.versions += 1
        title, rights = f"学位论文 version {self.versions}", "机密" if identifier.endswith("7") else []
        formats = {"oai_dc": dc(title=f"{title} plain", type="Thesis", rights=rights)}
        if self.random.random() < 0.6:
            formats["etd"] = etdms(f"{title} rich")
        self.repository.put(identifier, formats, self.random.choice([["a"], ["b"], ["a", "b"]]))

    def titles(self):
        records = self.repository.records
        return {
            name: title.replace("plain", "rich") if "etd" in records[name].metadata else title
            for name, title in self.repository.titles().items()
            if not name.endswith("7")
        }


def run_once(hub, chaos, home, full):
    """The run's status. In this process a stop stands in for the kill."""
    if not FULL_SIZE:
        hub.stop.clear()
        chaos.kill = hub.stop.set
        return hub.harvest(None, full).status
    arguments, env = ["harvest", "--json", *["--full"] * full], {"OAIHUB_HARVEST__BACKOFF": "0"}
    with start(home, *arguments, env=env, stdout=subprocess.PIPE) as process:

        def kill():
            with suppress(subprocess.TimeoutExpired):
                process.wait(chaos.random.random() / 20)
            process.kill()

        chaos.kill = kill
        output = process.stdout.read()
    return json.loads(output)[0]["status"] if output else "killed"


@pytest.mark.parametrize(
    ("kind", "seed"), [*((Chaos, seed) for seed in range(SEEDS)), *((MixedChaos, seed) for seed in range(MIXED_SEEDS))]
)
def test_no_complete_run_misses_a_record_and_the_store_ends_equal_to_the_source(store, home, kind, seed):
    with Repository(PAGE_SIZE) as repository:
        hub, chaos, outcomes = Hub(store, repository.url), kind(repository, seed), Counter()
        if kind is MixedChaos and seed % 2:
            hub.configure(sets=("a", "b"))
        chance = chaos.random
        repository.faults.append(chaos)
        for _ in range(ROUNDS):
            for _ in range(chance.randrange(RECORDS // 20)):
                chaos.change()
            repository.now += chance.choice([0, DAY, 3 * DAY])
            if chance.random() < 0.3:
                repository.tokens.clear()
            chaos.poisoned = set(chance.sample(list(repository.records), chance.choice([0, 0, 0, 2])))
            chaos.kill_at = len(repository.requests) + chance.randint(2, 30) if chance.random() < 0.5 else None
            full, progress = chance.random() < 0.3, hub.source.progress
            # A listing answers for the source as it was when the listing began, which may be some runs ago.
            if not progress.checkpoint or (full and not progress.full):
                owed = dict(repository.records)
            status = run_once(hub, chaos, home, full)
            outcomes[status] += 1
            assert not any(
                "fault in oaihub" in problem.message for run in hub.status().runs for problem in run.problems
            )
            if kind is MixedChaos:
                assert [name for name, entry in hub.entries().items() if name.endswith("7") and entry.change] == []
            if status == "complete":
                stored, titles, named = hub.titles(), chaos.titles(), hub.unstored()
                steady = [name for name, record in owed.items() if repository.records.get(name) is record]
                assert [name for name in steady if stored.get(name) != titles.get(name) and name not in named] == []

        repository.faults.clear()
        hub.stop.clear()
        # One run ends whatever listing was under way, and the next brings what has changed since that began.
        hub.harvest(None)
        hub.harvest()
        assert chaos.titles().items() <= hub.titles().items()
        hub.harvest(full=True)
        assert (hub.titles(), hub.unstored()) == (chaos.titles(), {})
        print(f"seed {seed}: {dict(outcomes)}, {len(repository.requests)} requests")
