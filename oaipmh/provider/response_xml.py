"""Writes the protocol's elements by joining escaped strings. Stored identifiers and addresses are valid URIs."""

import io
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import chain

import msgspec

from harvester.datestamps import format_datestamp
from metadata_formats import Format, escape
from metadata_formats.xml_text import escape_content
from oaipmh.store.published import PublishedRecord
from oaipmh.store.records import Origin

OAI = "http://www.openarchives.org/OAI/2.0/"
_XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"'
_DELETED = '<header status="deleted">'
_decode_origin = msgspec.json.Decoder(list[Origin]).decode
_datestamp = lru_cache(maxsize=1024)(format_datestamp)


def schema_base_of(base_url: str) -> str:
    """Return the address of our schemas. It is under the base URL, because a proxy may forward nothing else."""
    return f"{base_url.rstrip('/')}/schemas/"


def element(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def container(name: str, namespace: str, content: str) -> str:
    """Return one of the protocol's own containers. Its schema has the same name."""
    return f'<{name} xmlns="{namespace}" {_XSI} xsi:schemaLocation="{namespace} {OAI}{name}.xsd">{content}</{name}>'


_OPENING, _CLOSING = ('<?xml version="1.0" encoding="UTF-8"?>\n' + container("OAI-PMH", OAI, "|")).split("|")
_PROVENANCE, _END_OF_PROVENANCE = f"<about>{container('provenance', OAI + 'provenance', '|')}</about>".split("|")


def envelope(now: int, base_url: str, arguments: Mapping[str, str], content: Iterable[str | bytes]) -> bytes:
    """Return a whole response.

    Each piece is encoded separately, because in one string a single Chinese character would double the memory of the
    page.
    """
    echoed = "".join(f' {name}="{escape(value)}"' for name, value in arguments.items())
    request = f"<responseDate>{format_datestamp(now)}</responseDate><request{echoed}>{escape(base_url)}</request>"
    pieces = chain([_OPENING, request], content, [_CLOSING])
    page = io.BytesIO()
    page.writelines(piece.encode() if isinstance(piece, str) else piece for piece in pieces)
    return page.getvalue()


def header(served: PublishedRecord, deleted: bool) -> str:
    # Every record is in its source's set, so there is at least one.
    sets = " ".join(served.header_sets(deleted)) if deleted else served.sets
    return (
        f"{_DELETED if deleted else '<header>'}<identifier>{escape_content(served.identifier)}</identifier>"
        f"<datestamp>{_datestamp(served.datestamp)}</datestamp>"
        f"<setSpec>{sets.replace(' ', '</setSpec><setSpec>')}</setSpec></header>"
    )


def listed_header(served: PublishedRecord, deleted: bool) -> bytes:
    return f"{header(served, deleted)}\n".encode()


def record(metadata_format: Format, schema_base: str, served: PublishedRecord, deleted: bool) -> bytes:
    if deleted or served.content is None:
        return f"<record>{header(served, True)}</record>\n".encode()
    before = f"<record>{header(served, False)}<metadata>"
    after = f"</metadata>{_about(served.origin) if served.origin else ''}</record>\n"
    metadata = metadata_format.write_served(
        served.content, schema_base, served.identifier, _datestamp(served.datestamp)
    )
    return b"".join((before.encode(), metadata, after.encode()))


def _about(origin: bytes) -> str:
    nested = ""
    for step in reversed(_decode_origin(origin)):
        nested = (
            f'<originDescription harvestDate="{step.harvest_date}" altered="{"true" if step.altered else "false"}">'
            f"<baseURL>{escape_content(step.base_url)}</baseURL>"
            f"<identifier>{escape_content(step.identifier)}</identifier><datestamp>{step.datestamp}</datestamp>"
            f"<metadataNamespace>{escape_content(step.namespace)}</metadataNamespace>{nested}</originDescription>"
        )
    return f"{_PROVENANCE}{nested}{_END_OF_PROVENANCE}"


def resumption_token(token: str, cursor: int, size: int | None, expires: int) -> str:
    expiration = f' expirationDate="{format_datestamp(expires)}"' if token else ""
    complete = f' completeListSize="{size}"' if size else ""
    return f'<resumptionToken{expiration}{complete} cursor="{cursor}">{token}</resumptionToken>'
