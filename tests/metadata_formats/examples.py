"""Made-up records, and ways to look at what becomes of them."""

import csv
import hashlib

from lxml import etree

from metadata_formats import FORMATS, Record, Statement, crosswalk, normalise
from metadata_formats.terms import TERMS

SCHEMA_BASE = "http://localhost/schemas/"
DUBLIN_CORE_FAMILY = ("oai_dc", "basic", "qdc", "thesis", "oai_etdms")
DECLARATIONS = (
    'xmlns:oai_dc="http://www.openarchives.org/OAI/2.0/oai_dc/" xmlns:dc="http://purl.org/dc/elements/1.1/" '
    'xmlns:dcterms="http://purl.org/dc/terms/" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" '
    'xmlns:x="urn:example:local"'
)


def xml(text):
    """An element in which the usual prefixes are declared."""
    return etree.fromstring(f"<around {DECLARATIONS}>{text}</around>")[0]


def oai_dc(children):
    return xml(f"<oai_dc:dc>{children}</oai_dc:dc>")


def record(**terms):
    """A normalised record; each keyword is a term with a value or a list of values."""
    lists = {term: [values] if isinstance(values, str) else values for term, values in terms.items()}
    return normalise(Record([Statement(term, value) for term in lists for value in lists[term]]))


def thesis(**terms):
    return record(**{"type": "学位论文", **terms})


def write(record, prefix):
    return FORMATS[prefix].write(record, SCHEMA_BASE)


def harvested(record, prefix):
    """The record as a second aggregator holds it."""
    return crosswalk(etree.fromstring(write(record, prefix)))


def served(record, prefix):
    leaves = (e for e in etree.fromstring(write(record, prefix)).iterdescendants() if not len(e))
    return [(etree.QName(leaf).localname, leaf.text) for leaf in leaves]


def kinds(record):
    return [problem.kind for problem in record.problems]


def rows(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE))


def writer_digest(prefix):
    """A digest of how a format writes every term, for a test to pin beside WRITING_VERSION."""
    classified = [
        Statement("type", "学位论文", code="thesis"),
        Statement("type", "info:eu-repo/semantics/masterThesis", basis="level"),
        Statement("granted", "2010-07-09", scheme="W3CDTF", code="main"),
        Statement("discipline", "理学—化学", None, "disciplineList", "0703", "Chemistry"),
        Statement("discipline", "理学—数学", None, "disciplineList", "0701", "Dept.", "organization"),
        Statement("degreeTitle", "理学硕士", None, "degreeCode", "307", "理学硕士学位"),
        Statement("degreeLevel", "硕士", code="master", wording="Master's"),
    ]
    every_term = [
        Statement(name, f"<{name}> & 值", lang, scheme)
        for name, term in TERMS.items()
        for scheme in (None, *sorted(term.schemes))
        for lang in (None, "zh")
    ]
    output = "".join(write(Record(each), prefix) for each in (classified, classified + every_term))
    return hashlib.sha256(output.encode()).hexdigest()[:16]
