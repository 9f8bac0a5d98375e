"""Answers the six verbs of OAI-PMH."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import chain

import msgspec

from harvester.datestamps import DAY, format_datestamp
from harvester.options import MB
from metadata_formats import FORMATS, Format, escape
from oaipmh.provider import response_xml
from oaipmh.provider.arguments import OaiError, Position, date_range, decode_token, encode_token, validate
from oaipmh.provider.response_xml import OAI, container, element
from oaipmh.provider.set_names import is_set, names_of, offered_sets
from oaipmh.store import Connection, Store, integrity, published, sources
from oaipmh.store.published import PublishedRecord, Selection
from oaipmh.uris import as_uri, served_identifier

#: How long a new list waits for a writer, before the harvester is asked to come back.
WRITER_WAIT_SECONDS = 10
_TOKEN_LIFE = 7 * DAY
_PLACEHOLDER_ADMIN = "admin@example.org"


class UnknownSet(LookupError):
    """The address is that of a set which the hub does not have."""


def set_base_url(hub_url: str, spec: str | None) -> str:
    """Return the base URL of a set's repository, or without a set that of the hub."""
    return f"{hub_url.rstrip('/')}/sets/{spec}" if spec else hub_url


def respond(store: Store, pairs: Sequence[tuple[str, str]], hub_url: str, within: str | None = None) -> bytes:
    """Return the response of the hub, or of the repository of the set `within`.

    Raises `UnknownSet`, or `Busy` if a new list cannot be given a safe responseDate.
    """
    if within is not None:
        with store.connect() as connection:
            if not is_set(connection, within):
                raise UnknownSet(within)
    base_url = set_base_url(hub_url, within)
    arguments: dict[str, str] = {}
    now = store.now()
    try:
        arguments = validate(pairs)
        if arguments["verb"].startswith(("ListRec", "ListId")) and "resumptionToken" not in arguments:
            # A later harvest from this responseDate must find every change that is not in this list.
            now = store.committed_now(WRITER_WAIT_SECONDS)
        # GetRecord is one statement, which sees one state of the store without a transaction.
        with store.connect() if arguments["verb"] == "GetRecord" else store.read() as connection:
            content = _Request(
                store, connection, arguments, base_url, response_xml.schema_base_of(hub_url), now, within
            ).answer()
            return response_xml.envelope(now, base_url, arguments, content)
    except OaiError as error:
        return response_xml.envelope(
            now, base_url, arguments, [f'<error code="{error.code}">{escape(str(error))}</error>']
        )


@dataclass
class _Request:
    store: Store
    connection: Connection
    arguments: dict[str, str]
    base_url: str
    schema_base: str
    now: int
    #: The set whose repository is asked, or None for the whole hub.
    within: str | None

    def answer(self) -> Iterator[str | bytes]:
        verb = self.arguments["verb"]
        handlers: dict[str, Callable[[], Iterator[str | bytes]]] = {
            "Identify": self.identify,
            "ListMetadataFormats": self.list_metadata_formats,
            "ListSets": self.list_sets,
            "GetRecord": self.get_record,
            "ListIdentifiers": self.list_page,
            "ListRecords": self.list_page,
        }
        return chain([f"<{verb}>\n"], handlers[verb](), [f"</{verb}>"])

    def identify(self) -> Iterator[str]:
        repository = self.store.settings.repository
        set_names = names_of(self.connection, [self.within]).values() if self.within else ()
        yield element("repositoryName", " — ".join([repository.name, *set_names]))
        yield element("baseURL", self.base_url)
        yield element("protocolVersion", "2.0")
        yield element("adminEmail", repository.admin_email or _PLACEHOLDER_ADMIN)
        yield element("earliestDatestamp", format_datestamp(published.earliest_datestamp(self.connection) or self.now))
        yield element("deletedRecord", "persistent")
        yield element("granularity", "YYYY-MM-DDThh:mm:ssZ")
        yield element("compression", "gzip")
        repository_id = self.store.repository_id(self.connection)
        first = published.page(self.connection, Selection(-1, within=self.within), 0, 1, headers=True)
        sample = next((served.identifier for served in first), "")
        if not sample.startswith(f"oai:{repository_id}:"):
            sample = served_identifier(repository_id, "source", "identifier")
        scheme = element("scheme", "oai") + element("repositoryIdentifier", repository_id)
        scheme += element("delimiter", ":") + element("sampleIdentifier", sample)
        yield f"<description>{container('oai-identifier', OAI + 'oai-identifier', scheme)}</description>"
        public = [source.config.url for source in sources.all_sources(self.connection) if source.config.is_public]
        friends = "".join(element("baseURL", as_uri(url)) for url in dict.fromkeys(public) if url)
        yield f"<description>{container('friends', OAI + 'friends/', friends)}</description>"

    def list_metadata_formats(self) -> Iterator[str]:
        served = self._record() if "identifier" in self.arguments else None
        for prefix, metadata_format in FORMATS.items():
            if served is None or (served.formats or served.served_formats) & self.store.format_mask([prefix]):
                yield (
                    f"<metadataFormat>{element('metadataPrefix', prefix)}"
                    f"{element('schema', metadata_format.schema_url(self.schema_base))}"
                    f"{element('metadataNamespace', metadata_format.namespace)}</metadataFormat>\n"
                )

    def list_sets(self) -> Iterator[str]:
        if "resumptionToken" in self.arguments:
            raise OaiError("badResumptionToken", "ListSets comes in one page, and gives no tokens.")
        for offered in offered_sets(self.connection):
            yield f"<set>{element('setSpec', offered.spec)}{element('setName', offered.name)}</set>\n"

    def get_record(self) -> Iterator[bytes]:
        metadata_format, served = self._format(self.arguments["metadataPrefix"]), self._record()
        bit = self.store.format_mask([metadata_format.prefix])
        if not served.served_formats & bit:
            raise OaiError("cannotDisseminateFormat", "This record is not in that format; see ListMetadataFormats.")
        yield response_xml.record(metadata_format, self.schema_base, served, not served.formats & bit)

    def _record(self) -> PublishedRecord:
        served = published.by_identifier(self.connection, self.arguments["identifier"], self.within)
        if served is None:
            raise OaiError("idDoesNotExist", "There is no record with this identifier.")
        return served

    def _format(self, prefix: str) -> Format:
        if prefix not in FORMATS:
            raise OaiError("cannotDisseminateFormat", f"The formats are: {', '.join(FORMATS)}.")
        return FORMATS[prefix]

    def _position(self) -> Position:
        arguments = self.arguments
        if "resumptionToken" in arguments:
            return decode_token(arguments["resumptionToken"], arguments["verb"], self.within)
        return Position(arguments["verb"], arguments["metadataPrefix"], arguments.get("set"), *date_range(arguments))

    def list_page(self) -> Iterator[str | bytes]:
        """Yield one page of a list. A record that changes during a harvest moves to the end, so none is lost."""
        position, limits = self._position(), self.store.settings.repository
        metadata_format = self._format(position.prefix)
        bit, headers = self.store.format_mask([position.prefix]), position.verb == "ListIdentifiers"
        start = position.start and integrity.corrected_start(self.connection, position.start, self.now)
        selection = Selection(bit, position.spec, start, position.end, self.within)

        write = (
            response_xml.listed_header if headers else partial(response_xml.record, metadata_format, self.schema_base)
        )
        sent, page_size, budget, after, next_record = 0, limits.page_size, limits.page_mb * MB, position.after, None
        for served in published.page(self.connection, selection, after, page_size + 1, headers):
            if sent == page_size or budget <= 0:
                next_record = served
                break
            yield (text := write(served, not served.formats & bit))
            sent, after = sent + 1, served.change
            budget -= max(len(text), len(served.content or b""))
        if not sent:
            # Every remaining record has left the list. A page must not be empty, and an error would fail the
            # harvest, so send the record that was next when the token was made.
            promised = published.by_id(self.connection, position.promised or 0, self.within)
            if promised is None or not promised.served_formats & bit:
                raise OaiError("noRecordsMatch", "No record matches these arguments.")
            yield write(promised, not promised.formats & bit)
        if next_record or position.cursor:
            size = position.size if position.cursor else published.size(self.connection, selection)
            next_position = msgspec.structs.replace(
                position,
                after=after,
                cursor=position.cursor + sent,
                size=size,
                promised=next_record and next_record.id,
            )
            token = encode_token(next_position, self.within) if next_record else ""
            yield response_xml.resumption_token(token, position.cursor, size, self.now + _TOKEN_LIFE)
