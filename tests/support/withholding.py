"""What the public can see of a store, by every route."""

import json
import re
from urllib.parse import unquote

from tests.support.provider import texts


def served_titles(oaihub):
    lines = [json.loads(line) for line in oaihub("export", "--to", "jsonl").stdout.splitlines()]
    return sorted(each["value"] for line in lines for each in line.get("statements", ()) if each["term"] == "title")


def doubtful(oaihub, *options):
    """By identifier."""
    return {each["identifier"]: each for each in json.loads(oaihub("doubtful", "--json", *options).stdout)}


def public_text(provider, oaihub, search=""):
    """All that OAI-PMH, the pages and the exports say, as one text."""
    said = [oaihub("export", "--to", "csv").stdout, oaihub("search", search, "--limit", 1000).stdout]
    for prefix in ("oai_dc", "thesis", "marc21"):
        said += [text for page in provider.pages("ListRecords", prefix) for text in page.itertext()]
    for identifier in (each for page in provider.pages() for each in texts(page, "identifier")):
        said.append(provider.client.get("/record", query_string={"id": identifier}).text)
        said.append(provider.client.get("/api/record", query_string={"id": identifier}).text)
        said.append(provider.client.get("/citation", query_string={"id": identifier}).text)
        said += provider.ask("GetRecord", identifier=identifier, metadataPrefix="thesis").itertext()
    said += [provider.client.get(path).text for path in ("/", f"/search?q={search}", "/disciplines/unclassified")]
    said += [provider.client.get(f"/api/download?type=all&format={name}").text for name in ("csv", "ris", "csl-json")]
    said += [oaihub("export", "--to", name).stdout for name in ("bibtex", "cnmarc-iso2709")]
    return "\n".join(said)


def searched(client):
    """The identifiers that the API finds, after a check that its counts include nothing else."""
    answer = client.get("/api/search?type=all&per_page=100").json
    assert answer["total"] == len(answer["results"]) == sum(row["count"] for row in answer["facets"]["type"])
    found = [identifier for hit in answer["results"] for identifier in (hit["identifier"], *hit["copies"])]
    assert sum(row["count"] for row in answer["facets"]["source"]) <= len(found)
    return set(found)


def crawled(client):
    """The identifiers in the sitemaps, and those in the lists by year."""
    parts = re.findall(r"/sitemap-\d+\.xml", client.get("/sitemap.xml").text)
    years = re.findall(r"/years\?year=\w+", client.get("/years").text)
    texts = ("".join(client.get(path).text for path in paths) for paths in (parts, years))
    return [set(map(unquote, re.findall(r'record\?id=([^<"]+)', text))) for text in texts]
