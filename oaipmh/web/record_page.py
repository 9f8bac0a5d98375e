"""The public page of one record, and the download of its citation."""

from collections.abc import Callable, Iterable
from datetime import UTC, datetime

from flask import Response, abort, render_template, request
from flask.typing import ResponseReturnValue

from metadata_formats import Record, is_thesis
from metadata_formats.access import status_label
from metadata_formats.added_words import in_own_language
from metadata_formats.writers.citations import CITATION_FORMATS, styles, write_citations
from metadata_formats.writers.citations.work import work_of
from oaipmh.provider.set_names import STORED_NAMES, names_of
from oaipmh.search import Details, Gone, record_details, source_titles
from oaipmh.store import Connection, Store
from oaipmh.web import crawlers, labels, record_metadata
from oaipmh.web.page_setup import language

#: The page's heading shows these, with the links and the status that they give.
_IN_HEADING = ("accessStatus", "landingPage", "fullText", "license")


def _requested_record(store: Store, connection: Connection) -> Details:
    try:
        shown = record_details(store, connection, request.args.get("id", ""))
    except Gone:
        abort(410)
    if shown is None:
        abort(404)
    return shown


def _stored_set_names(connection: Connection, specs: list[str]) -> dict[str, str]:
    """Return the names of the custom sets and the universities, in the reader's language where they have two."""
    names = names_of(connection, [spec for spec in specs if spec.partition(":")[0] in STORED_NAMES])
    return {spec: name.split(" / ", 1)[0 if language() == "zh" else -1] for spec, name in names.items()}


def _record(store: Store, connection: Connection) -> str:
    shown = _requested_record(store, connection)
    record, work = shown.record, work_of(shown.record)
    today = datetime.fromtimestamp(store.now(), UTC).date()
    address = crawlers.record_address(crawlers.site_address(store), shown.identifier)
    status = status_label(work.access, today)
    worded = record if language() == "zh" else in_own_language(record)
    described = Record([statement for statement in worded.statements if statement.term not in _IN_HEADING])
    return render_template(
        "public/record.html",
        shown=shown,
        # The 2011 catalogue comes first, since the other trees follow from it.
        sets=sorted(shown.sets, key=lambda spec: not spec.startswith("discipline:")),
        set_names=_stored_set_names(connection, shown.sets),
        fields=labels.fields(described, is_thesis(record)),
        titles=source_titles(connection),
        access=work.access,
        status=status and (status.chinese if language() == "zh" else status.english),
        canonical=address,
        highwire=record_metadata.highwire_tags(work, address),
        json_ld=record_metadata.json_ld(record, work, address),
        references={"GB/T 7714": styles.gbt7714(work, today), "APA": styles.apa(work)},
        citation_formats=CITATION_FORMATS,
    )


def citation_file(name: str, records: Iterable[tuple[str | None, Record]], stem: str) -> Response:
    """Return a download of the records in a citation format. `stem` is the file's name, in ASCII."""
    chosen = CITATION_FORMATS[name]
    headers = crawlers.UNCACHED | {"Content-Disposition": f'attachment; filename="{stem}.{chosen.extension}"'}
    return Response(write_citations(name, records), headers=headers, content_type=chosen.content_type)


def _citation(store: Store, connection: Connection) -> Response:
    shown, name = _requested_record(store, connection), request.args.get("format", "ris")
    if name not in CITATION_FORMATS:
        message = f"Give one of these as format: {', '.join(CITATION_FORMATS)}.\n"
        return Response(message, 400, mimetype="text/plain")
    return citation_file(name, [(shown.identifier, shown.record)], "citation")


# Proxies rewrite the slashes and escapes of a path, so the identifier is an argument.
PAGES: dict[str, Callable[..., ResponseReturnValue]] = {"/record": _record, "/citation": _citation}
