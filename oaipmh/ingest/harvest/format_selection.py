"""Selects the formats in which a source is harvested, and tests whether a record has content in a format."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import metadata_formats
from harvester import AccessRefused, Batch, Client, HarvestError, Item, Listing, NotOffered, PageError, capabilities
from harvester.errors import TransientError, code_of
from metadata_formats import UnreadableMetadata, secrecy
from metadata_formats.readers import has_xpath_prefix
from metadata_formats.terms import family
from metadata_formats.xml_text import OAI_DC as OAI_DC_NAMESPACE
from oaihub_messages import Message
from oaipmh.store.sources import Config

OAI_DC = "oai_dc"


class Formats(NamedTuple):
    """The metadata formats of one harvest."""

    #: The richest first. oai_dc, if the repository has it, is the last.
    prefixes: Sequence[str]
    #: The operator's choice. oai_dc is then listed only for its secrecy marks.
    named: str | None = None
    #: Formats that the repository advertises, and did not give.
    failing_prefixes: Sequence[str] = ()
    #: True if the repository has oai_dc and fails to give it. None if it could not be asked.
    lacks_oai_dc: bool | None = False

    @property
    def wanted(self) -> Sequence[str]:
        """The formats in which a record may be stored."""
        return [self.named] if self.named else self.prefixes

    @property
    def main(self) -> str:
        """The format that decides whether a record exists."""
        return self.wanted[-1]

    @property
    def in_listing_order(self) -> list[str]:
        """All prefixes with oai_dc first, so that its secrecy marks are known before any record is stored."""
        return sorted(self.prefixes, key=lambda prefix: prefix != OAI_DC)


def select_formats(
    client: Client, named: str | None, spec: str | None, earlier: Sequence[str] = (), has_xpath: bool = False
) -> Formats:
    """Return the formats to harvest, of those that the repository advertises and really gives.

    `named` is the operator's choice, and `spec` a set in which to try a format. A format among the `earlier` ones is
    kept even while it fails. `has_xpath` means that the source has rules with an XPath. They would silently stop
    matching in a format whose elements they cannot name, so such a format is not taken up.
    """
    if named == OAI_DC:
        return Formats([OAI_DC], named)
    try:
        offered = {model.metadataPrefix: model.metadataNamespace for model in client.formats()}
    except PageError as error:
        if isinstance(error, TransientError) and not (earlier or named):
            raise
        offered = {}
    if earlier and (
        not offered or any(prefix not in offered and _gives_format(client, prefix, spec, 1) for prefix in earlier)
    ):
        return Formats(earlier, named, lacks_oai_dc=None)
    if not offered:
        return Formats([named, OAI_DC] if named else [OAI_DC], named)
    if named:
        if OAI_DC in offered and OAI_DC not in earlier and (errors := _oai_dc_errors(client, named, spec)):
            return Formats([named], named, [OAI_DC], not all(map(is_denial, errors)))
        return Formats([named, OAI_DC] if OAI_DC in offered else [named], named)
    readable = metadata_formats.richest(offered.items())
    may_be_any = not has_xpath or OAI_DC not in readable
    readable = [prefix for prefix in readable if may_be_any or prefix in earlier or has_xpath_prefix(offered[prefix])]
    if not readable:
        raise NotOffered(
            "format.none_readable",
            "the repository offers no format that oaihub reads, only {offered}; "
            "ask its owner for oai_dc, which the protocol requires",
            offered=", ".join(offered),
        )
    *richer, poorest = readable[: readable.index(OAI_DC) + 1] if OAI_DC in readable else readable
    retries = 0 if earlier else client.options.retries
    working = [prefix for prefix in richer if prefix in earlier or _gives_format(client, prefix, spec, retries)]
    failing_prefixes = [prefix for prefix in richer if prefix not in working]
    if working and poorest == OAI_DC and OAI_DC not in earlier and (errors := _oai_dc_errors(client, working[0], spec)):
        return Formats(working, None, [*failing_prefixes, OAI_DC], not all(map(is_denial, errors)))
    return Formats([*working, poorest], None, failing_prefixes)


def is_denial(error: HarvestError) -> bool:
    """True if the repository says that it has no such thing, by an OAI-PMH error or a status such as 404."""
    return isinstance(error, PageError) and not isinstance(error, TransientError)


def _oai_dc_errors(client: Client, rich: str, spec: str | None) -> list[HarvestError]:
    """Return the errors if both the list and GetRecord fail for oai_dc, while the rich format works. Else none.

    A secrecy mark may be in oai_dc alone, so in any doubt we keep that format.
    """
    errors: list[HarvestError] = []

    def is_given(arguments: dict[str, str], retries: int | None) -> bool:
        try:
            page = client.page(arguments | {"metadataPrefix": OAI_DC}, retries)
        except (PageError, AccessRefused) as error:
            errors.append(error)
            return False
        return bool(page.items or page.token)

    list_arguments = {"verb": "ListRecords"} | ({"set": spec} if spec else {})
    if is_given(list_arguments, 0):
        return []
    try:
        names = _sample_identifiers(client, list_arguments | {"metadataPrefix": rich}, 0)
        if not names or any(is_given({"verb": "GetRecord", "identifier": name}, 0) for name in names):
            return []
        return [] if is_given(list_arguments, None) or client.record(names[0], rich, 0).metadata is None else errors
    except PageError:
        return []


def _gives_format(client: Client, prefix: str, spec: str | None, retries: int) -> bool:
    """True if the format works. Repositories advertise formats that they never configured."""
    arguments = {"metadataPrefix": prefix} | ({"set": spec} if spec else {})
    try:
        client.page({"verb": "ListRecords", **arguments}, min(retries, client.options.retries))
    except TransientError:
        return _gives_single_records(client, arguments, min(retries, client.options.retries, 1))
    except PageError as error:
        return code_of(error) == "noRecordsMatch"
    return True


def _gives_single_records(client: Client, arguments: dict[str, str], retries: int) -> bool:
    """True if GetRecord works in the format. One bad record can crash the first page of a format that works."""
    with suppress(PageError):
        for name in _sample_identifiers(client, {"verb": "ListIdentifiers", **arguments}, retries):
            with suppress(PageError):
                return client.record(name, arguments["metadataPrefix"], retries).metadata is not None
    return False


def _sample_identifiers(client: Client, arguments: dict[str, str], retries: int) -> list[str]:
    return [item.identifier for item in client.page(arguments, retries).items if item.identifier and not item.deleted][
        :3
    ]


def is_oai_dc(item: Item) -> bool:
    return item.metadata is not None and item.metadata.tag == f"{{{OAI_DC_NAMESPACE}}}dc"


def is_empty(item: Item) -> bool:
    """True if the record is well-formed but has no text, as EPrints gives for a non-thesis in uketd_dc."""
    if item.metadata is None:
        return Message.of(item.fault).code == "record.no_metadata"
    if any(text.strip() for text in item.metadata.itertext()):
        return False
    # A format that is read by an XSLT may have all its values in attributes.
    names = (name for element in item.metadata.iter("*") for name in element.attrib)
    return all(str(name).startswith("{") or name == "version" for name in names)


def looks_withheld(item: Item) -> bool:
    """True if any text of the record is a secrecy mark, whether or not the record can be read."""
    return secrecy.assess_unreadable(item.original).result != "public"


def is_usable(item: Item) -> bool:
    """True if a record in a rich format is to be stored. Otherwise we look for it in a poorer format."""
    if item.deleted or is_oai_dc(item):
        return False
    try:
        if item.metadata is not None and metadata_formats.read(item.metadata).values(*family("title")):
            return True
    except UnreadableMetadata:
        pass
    # A poorer format may lack the mark.
    return looks_withheld(item)


def list_every_record(client: Client, config: Config) -> Iterator[Batch]:
    """Yield all that a harvest would store. The caller must keep the last version given for each identifier."""
    sets = list(config.sets)
    if not sets and not capabilities.has_records(client, config.format or OAI_DC):
        with suppress(PageError):
            sets = [model.setSpec for model in client.sets()]
    formats = select_formats(client, config.format, next(iter(sets), None))
    marked = set()
    for batch in Listing(client, formats.main, sets).batches():
        if formats.named and formats.named != OAI_DC:
            batch.items = [item for item in batch.items if item.deleted or not is_empty(item)]
        elif len(formats.wanted) > 1:
            marked |= {item.identifier for item in batch.items if looks_withheld(item)}
        yield batch
    if len(formats.wanted) > 1:
        for batch in Listing(client, formats.wanted[0], sets).batches():
            usable = [item for item in batch.items if item.identifier not in marked and is_usable(item)]
            yield Batch(usable, total=batch.total)
