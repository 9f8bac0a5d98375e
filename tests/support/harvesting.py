"""The fixture `north`: a source that is driven and observed only by commands."""

import json

from tests.support.repository import dc

ETDMS = "http://www.ndltd.org/standards/metadata/etdms/1.0/"
QUICK = {"OAIHUB_HARVEST__BACKOFF": "0"}
#: What the source said of its formats and sets counts as old.
REFRESH = {"OAIHUB_HARVEST__REFRESH_DAYS": "0"}


def etdms(title, author=None):
    creator = f"<creator>{author}</creator>" if author else ""
    return f'<thesis xmlns="{ETDMS}"><title>{title}</title>{creator}<degree><name>Ph.D.</name></degree></thesis>'


def both(number, **fields):
    """A record whose title tells in which format it was taken."""
    return {"oai_dc": dc(title=f"Plain {number}", **fields), "etd": etdms(f"Rich {number}")}


class North:
    def __init__(self, oaihub, repository):
        self.oaihub, self.repository = oaihub, repository

    def add(self, *options):
        self.oaihub("source", "add", "north", self.repository.url, *options)

    def harvest(self, *options, expect="complete", env=None):
        self.repository.requests.clear()
        (run,) = json.loads(self.oaihub("harvest", "--json", *options, status=None, env=QUICK | (env or {})).stdout)
        assert run["status"] == expect, run
        return run

    def served(self):
        lines = self.oaihub("export", "--to", "jsonl").stdout.splitlines()
        return [record for record in map(json.loads, lines) if not record["deleted"]]

    def titles(self):
        return sorted(title_of(record) for record in self.served())

    def status(self):
        return json.loads(self.oaihub("status", "--json").stdout)[0]


def title_of(record):
    return next(each["value"] for each in record["statements"] if each["term"] == "title")


def named_in(run):
    return {problem.get("identifier") for problem in run["problems"]} - {None}


def changes(run):
    return run["added"], run["updated"], run["deleted"], run["rejected"]
