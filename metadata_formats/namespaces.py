"""The XML namespaces of the formats."""

import re
from functools import lru_cache

OAI_PMH = "http://www.openarchives.org/OAI/2.0/"
OAI_DC = "http://www.openarchives.org/OAI/2.0/oai_dc/"
DC = "http://purl.org/dc/elements/1.1/"
DCTERMS = "http://purl.org/dc/terms/"
ETDMS = "http://www.ndltd.org/standards/metadata/etdms/1.0/"
ETDMS_1_1 = "http://www.ndltd.org/standards/metadata/etdms/1.1/"
BASIC = "http://cdls.nstl.gov.cn/basic/terms/"
THESIS = "urn:oaihub:thesis:1.0"
QDC = "urn:oaihub:qdc:1.0"
XSI = "http://www.w3.org/2001/XMLSchema-instance"
XML = "http://www.w3.org/XML/1998/namespace"


def loosely(namespace: str) -> str:
    """Normalise what repositories get wrong in a namespace: case, https, www, the last slash, 1-0 for 1.0."""
    return re.sub(r"^https?://(www\.)?", "", namespace.strip().lower()).rstrip("/#").replace("-", ".")


@lru_cache(maxsize=4096)
def split_tag(tag: str) -> tuple[str, str]:
    """Return the normalised namespace and the local name of an lxml tag."""
    namespace, _, name = tag.rpartition("}")
    return loosely(namespace[1:]), name
