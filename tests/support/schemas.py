"""Validation against the official schemas and our own. Tests that call it need the `shared` fixture."""

from copy import deepcopy
from functools import cache

from lxml import etree

OAI = "http://www.openarchives.org/OAI/2.0/"
ETDMS = "http://www.ndltd.org/standards/metadata/etdms/1.0/"
OFFICIAL = {
    "http://www.loc.gov/MARC21/slim": "http://www.loc.gov/standards/marcxml/schema/MARC21slim.xsd",
    OAI + "oai_dc/": OAI + "oai_dc.xsd",
    ETDMS: ETDMS + "etdms.xsd",
    "http://www.ndltd.org/standards/metadata/etdms/1.1/": "http://www.ndltd.org/standards/metadata/etdms/1.1/etdms11.xsd",
    "http://namespace.openaire.eu/schema/oaire/": "https://www.openaire.eu/schema/repo-lit/4.0/openaire.xsd",
    "info:lc/xmlns/marcxchange-v2": "https://www.loc.gov/standards/iso25577/marcxchange-2-0.xsd",
}
ENVELOPE = {
    OAI: OAI + "OAI-PMH.xsd",
    OAI + "oai-identifier": OAI + "oai-identifier.xsd",
    OAI + "provenance": OAI + "provenance.xsd",
    OAI + "friends/": OAI + "friends.xsd",
    OAI + "oai_dc/": OAI + "oai_dc.xsd",
}


def driver(locations):
    imports = "".join(f'<import namespace="{ns}" schemaLocation="{url}"/>' for ns, url in locations.items())
    return etree.XMLSchema(etree.XML(f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{imports}</schema>'))


@cache
def schema_for(namespace):
    from metadata_formats import SCHEMA_DIRECTORY

    if namespace == OAI:
        return driver(ENVELOPE)
    if namespace in OFFICIAL:
        return driver({namespace: OFFICIAL[namespace]})
    for path in SCHEMA_DIRECTORY.glob("*.xsd"):
        document = etree.parse(path)
        if document.getroot().get("targetNamespace") == namespace:
            return etree.XMLSchema(document)
    raise AssertionError(f"no schema for {namespace}")


def assert_valid(document):
    """Validate a metadata root, or a whole response.

    Two editions of Dublin Core define one namespace, so no single schema covers every format. Each
    metadata root of a response is validated alone, and an empty oai_dc stands in for it in the envelope.
    """
    root = etree.fromstring(document) if isinstance(document, bytes | str) else deepcopy(document)
    if root.tag == f"{{{OAI}}}OAI-PMH":
        for metadata in root.findall(f"*/{{{OAI}}}record/{{{OAI}}}metadata/*"):
            assert_valid(etree.tostring(metadata, with_tail=False))
            metadata.getparent().replace(metadata, etree.Element(f"{{{OAI}oai_dc/}}dc"))
    schema = schema_for(etree.QName(root).namespace)
    assert schema.validate(root), f"{schema.error_log}\n{etree.tostring(root, encoding='unicode')[:3000]}"
