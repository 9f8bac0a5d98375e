"""A store with its provider, in this process. Records go in as a harvest would put them, with no network."""

import copy
from datetime import datetime
from xml.sax.saxutils import escape

from lxml import etree

from harvester import Item
from harvester.responses import read_record
from oaipmh.app import create_app
from oaipmh.ingest.run_recording import recorded_run, source_lock
from oaipmh.settings import load_settings
from oaipmh.store import Store, sources
from oaipmh.store.sources import Config, Timing
from tests.support.schemas import assert_valid

BASE_URL = "http://localhost/oai"


def item(name, title="论纽结", datestamp="2020-01-01", about="", **terms):
    """A made-up record. Each keyword is a term of WH/T 68, and None leaves one of the usual ones out."""
    terms = {"title": title, "creator": "张三", "date": "2019", "type": "学位论文", **terms}
    fields = "".join(f"<{term}>{escape(value)}</{term}>" for term, value in terms.items() if value)
    header = f"<header><identifier>{escape(name)}</identifier><datestamp>{datestamp}</datestamp></header>"
    metadata = f'<metadata><record xmlns="urn:oaihub:thesis:1.0">{fields}</record></metadata>'
    return read_record(etree.fromstring(f"<record>{header}{metadata}{about}</record>"))


def deletion(name):
    return Item(name, deleted=True)


def named(name, source="north"):
    return f"oai:oaihub.local:{source}/{name}"


def text(root, path):
    return root.findtext(".//" + "/".join("{*}" + step for step in path.split("/")))


def texts(root, name):
    return [each.text for each in root.iter("{*}" + name)]


def error_of(root):
    error = root.find("{*}error")
    return None if error is None else error.get("code")


def seconds(datestamp):
    return int(datetime.fromisoformat(datestamp).timestamp())


class Provider:
    path = "/oai"

    def __init__(self, home, validating=False):
        self.home, self.validating = home, validating
        self.start()

    def start(self):
        self.app = create_app(load_settings(self.home))
        self.store = Store(load_settings(self.home))
        self.client = self.app.test_client()

    def of_set(self, spec):
        """The same store, asked at the address of one set."""
        repository = copy.copy(self)
        repository.path = f"/oai/sets/{spec}"
        return repository

    def restart(self):
        """With the settings as they are now."""
        self.store.close()
        self.start()

    def put(self, *items, source="north"):
        with self.store.write() as writer:
            if sources.find(writer.connection, source) is None:
                config = Config(f"http://{source}.invalid/oai", paused=True)
                sources.add(writer.connection, source, config, Timing())
        with source_lock(self.store, source) as locked, recorded_run(self.store, locked, "harvest") as intake:
            locked.progress.listing += 1
            intake.take(items)
        assert intake.run.status == "complete", intake.run.problems
        return intake.run

    def raw(self, query, **options):
        response = self.app.test_client().get(self.path, query_string=query, **options)
        assert (response.status_code, response.content_type) == (200, "text/xml; charset=utf-8"), response.text
        root = etree.fromstring(response.data)
        if self.validating:
            assert_valid(root)
        return root

    def ask(self, verb, **arguments):
        return self.raw({"verb": verb} | {name.rstrip("_"): value for name, value in arguments.items()})

    def record(self, name, prefix="oai_dc", source="north"):
        return self.ask("GetRecord", identifier=named(name, source), metadataPrefix=prefix)

    def pages(self, verb="ListIdentifiers", prefix="oai_dc", **arguments):
        page = self.ask(verb, metadataPrefix=prefix, **arguments)
        yield page
        while token := text(page, "resumptionToken"):
            yield (page := self.ask(verb, resumptionToken=token))
            assert error_of(page) is None

    def headers(self, **arguments):
        return [header for page in self.pages(**arguments) for header in page.iter("{*}header")]

    def listed(self, **arguments):
        """The records' own names, in order. A deleted one is marked: "-name"."""
        return [name_in(header) for header in self.headers(**arguments)]

    def datestamps(self):
        return {name_in(header): text(header, "datestamp") for header in self.headers()}


def name_in(header):
    return "-" * (header.get("status") == "deleted") + text(header, "identifier").partition("/")[2]


def fill_variously(provider, oaihub):
    """Two sources, with a record in each state that a record can be in."""
    provider.put(*(item(str(number), f"论文{number}", discipline="基础数学") for number in range(6)))
    provider.put(item("1", "二版", discipline="化学"), deletion("2"), item("3", securityClassification="机密"))
    unreadable = Item("bad", original=b"<record>\xff", fault="the XML is beyond repair")
    provider.put(item("a", type="Poster"), item("hush", securityClassification="秘密"), unreadable, source="South_2")
    oaihub("suppress", named("4"))


def answers(provider):
    """What the provider says to every verb, as bytes."""
    pages = [provider.ask(verb) for verb in ("Identify", "ListSets", "ListMetadataFormats")]
    for prefix in texts(pages[2], "metadataPrefix"):
        pages += provider.pages("ListRecords", prefix)
    for spec in texts(pages[1], "setSpec"):
        pages += provider.pages(set=spec, from_="2001-01-01")
    return [etree.tostring(page) for page in pages]
