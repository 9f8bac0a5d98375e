"""Shows an OAI-PMH response to a person, as a page. Harvesters never see this."""

from collections.abc import Iterator

from flask import Flask, render_template
from lxml import etree

from harvester.repair import parse_strict
from oaipmh.provider.routes import base_url
from oaipmh.settings import Repository

_RAW_BYTES = 200_000


def _values(element: etree._Element | None) -> Iterator[tuple[str, str]]:
    """Yield the name and the text of each innermost element that has a text."""
    for inner in () if element is None else element.iterdescendants("*"):
        if len(inner) == 0 and (text := (inner.text or "").strip()):
            yield etree.QName(inner).localname, text


def render(xml: bytes, spec: str | None) -> bytes:
    """Return the page for a response of the hub, or of the set `spec`."""
    root = parse_strict(xml)
    page = render_template(
        "provider.html",
        spec=spec,
        asked=root.find("{*}request"),
        answer=root[-1],
        values=_values,
        raw=xml[:_RAW_BYTES].decode("utf-8", "ignore"),
    )
    return page.encode()


def install(app: Flask, repository: Repository) -> None:
    """Let every template ask for the base URL of the hub or of a set."""

    @app.template_global()
    def oai_address(spec: str | None = None) -> str:
        return base_url(repository, spec=spec)
