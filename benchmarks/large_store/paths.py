"""The requests that are timed in a large store."""

import re

from flask import Flask
from sqlalchemy import select

from benchmarks.large_store.seed import served_identifier
from harvester.datestamps import format_datestamp
from oaipmh.provider.arguments import Position, encode_token
from oaipmh.store import Store
from oaipmh.store.tables import members, records, sets

_RECORD = served_identifier(36)
#: The university of the largest source.
_UNIVERSITY = "10001"
_SEARCHES = (
    # In two of every three records: in the title, outside it, and as one character.
    "q=研究",
    "q=大学",
    "q=的",
    "q=of the",
    "q=university",
    "q=系统",
    "q=王",
    "q=王伟",
    "q=深度学习",
    "q=網絡 優化",
    "q=石墨烯 敦煌",
    "q=东川理工大学",
    "q=量子催化材料识别",
    "q=系统 技术 模型 设计",
    "q=graphene",
    'q="learning network"',
    "q=analysis of climate policy",
    "q=xyzzy",
    "q=基于深度学习的图像识别研究",
    "q=研究&page=20000",
    "q=研究&sort=oldest",
    "author=王伟",
    "q=network&language=eng&access=open",
    "q=研究&discipline=0701&level=doctoral",
    "q=大学&year=2005-2010&source=s0",
    "q=模型&discipline=08&level=master&year=2020&source=s0",
    "level=doctoral&year=1990",
)
PUBLIC = (
    "/",
    "/disciplines",
    "/disciplines/08",
    "/disciplines/0701?page=50",
    "/universities",
    f"/universities/{_UNIVERSITY}",
    "/years",
    "/years?year=2020&page=3",
    f"/record?id={_RECORD}",
    "/harvesters",
    "/sitemap.xml",
    "/sitemap-pages.xml",
    "/sitemap-2.xml",
    "/api/search?q=研究",
    "/api/search?q=graphene&level=doctoral&per_page=100",
    f"/api/record?id={_RECORD}",
    "/search",
    f"/search?q=模型&university={_UNIVERSITY}",
    *(f"/search?{query}" for query in _SEARCHES),
    "/health",
    "/oai?verb=Identify",
    "/oai?verb=ListSets",
    "/oai/sets/openaire?verb=Identify",
    "/oai/sets/openaire?verb=ListSets",
)
#: Some records have left the custom set.
_SETS = ("source", "discipline:07", "access:open", "openaire", f"institution:{_UNIVERSITY}", "custom:chosen")
#: Fewer records than a page holds follow the place from which a last page is asked for.
_LAST_PAGE = 499
#: The queries that an operator's page needs, or that make it do other work.
_QUERIES = {
    "/operator/copies": ["", "?show=sure"],
    "/operator/corrections/record": [f"?identifier={_RECORD}"],
    "/operator/disciplines/": ["", "?source=s0"],
    "/operator/disciplines/names": ["?source=s0", ""],
    "/operator/disciplines/thesis": [f"?identifier={_RECORD}"],
    "/operator/doubtful": ["", "?show=copies"],
    "/operator/quality": ["?source=s999", "?source=s0", ""],
    "/operator/sets/edit": ["", "?set=chosen"],
    "/operator/universities/edit": [f"?code={_UNIVERSITY}"],
    "/operator/yearly-report": ["", "?rows=source&columns=year&as=csv"],
}
#: These go on counting in the background, which would slow the others down.
_LAST = ("/operator/quality", "/operator/disciplines/names")


def lists(store: Store) -> dict[str, str]:
    """Return the first and last pages of OAI-PMH lists, by name."""
    listing, paths = "verb=ListRecords&metadataPrefix=oai_dc", {}
    with store.read() as connection:
        for spec in _SETS:
            set_ids = connection.scalars(select(sets.c.id).where(sets.c.spec.in_([spec, f"left {spec}"]))).all()
            newest = select(members.c.change).order_by(members.c.change.desc()).limit(_LAST_PAGE + 1)
            changes = [each for key in set_ids for each in connection.scalars(newest.where(members.c.set_id == key))]
            token = encode_token(Position("ListRecords", "oai_dc", after=sorted(changes)[-_LAST_PAGE - 1]), spec)
            paths[f"/oai?set={spec}, first page"] = f"/oai?{listing}&set={spec}"
            paths[f"/oai/sets/{spec}, first page"] = f"/oai/sets/{spec}?{listing}"
            paths[f"/oai/sets/{spec}, last page"] = f"/oai/sets/{spec}?verb=ListRecords&resumptionToken={token}"
        # A record that was never served has no datestamp.
        dated = select(records.c.datestamp).where(records.c.id >= 50_000, records.c.live).order_by(records.c.id)
        start = format_datestamp(connection.scalar(dated.limit(1)))
    return paths | {
        "/oai/sets/openaire, from a date": f"/oai/sets/openaire?{listing}&from={start}",
        "/oai/sets/institution:10001?set=openaire": f"/oai/sets/institution:{_UNIVERSITY}?{listing}&set=openaire",
    }


def operator_pages(app: Flask) -> list[str]:
    """Return every operator page that the application has. A page of one source is that of the largest."""
    rules = (rule for rule in app.url_map.iter_rules() if rule.rule.startswith("/operator/") and "GET" in rule.methods)
    pages = {rule.rule.replace("<name>", "s0") for rule in rules if not re.search(r"sign-in|\.txt|\.<", rule.rule)}
    ordered = sorted(pages, key=lambda page: (page in _LAST, page))
    return ["/metrics", *(page + query for page in ordered for query in _QUERIES.get(page, [""]))]
