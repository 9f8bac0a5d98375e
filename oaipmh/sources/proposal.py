"""Proposes the university of a new source, from the repository's name and a sample of its records."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress

import msgspec

from harvester import HarvestError
from metadata_formats import Record, is_thesis, is_withheld, names
from metadata_formats.grantors import Authority, resolve
from metadata_formats.university_list import LOCAL, University
from oaihub_messages import Message
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.ingest.transform import TransformContext, TransformedRecord, has_metadata, transform
from oaipmh.settings import Settings
from oaipmh.sources.config import open_interactive_client
from oaipmh.store.sources import Config

#: A university must have this share of the sample's grantors. Otherwise the source is taken for an aggregator.
_MIN_SHARE = 0.7
_MIN_RECORDS = 3
# What a repository's name adds to its university's.
_REPOSITORY = re.compile(
    r"(?i)(?:的)?(?:机构|機構|学位论文|學位論文|博碩士論文|学术|學術|数字|數位|图书馆|圖書館|知识库|典藏).*"
    r"|(?:['’]s)? (?:institutional|digital|open|research|electronic|repository|archive|dspace|e-?prints"
    r"|e-?theses|theses|dissertations|publications|oai)\b.*|(?:['’]s)? (?:librar|scholar).*"
    r"|^.*?(?:@ ?| at (?:the )?(?=.*Univ))"
)


class Proposal(msgspec.Struct):
    #: What to give as the source's university: a code, or a name that is not in the shipped list.
    university: str
    name: str
    reason: str


def _named_in(text: str) -> University | None:
    """Return the university in a grantor, or in the name of a repository or a library."""
    bare = _REPOSITORY.sub("", text[:300]).strip()
    text = bare if names.is_institution(bare) else text
    if not names.is_institution(text):
        return None
    found = resolve(text, Authority())
    if found.candidates:
        # The operator must choose, and is told so when the source is added.
        return University(LOCAL, text)
    return found.university if found.university and names.is_institution(found.university.name) else None


def _count(records: Iterable[Record], term: str) -> list[tuple[University, int]]:
    """Return the universities that the records name in this term, the most frequent first."""
    texts = Counter(text for record in records for text in record.values(term)[:1])
    by_code: dict[str, University] = {}
    counts: Counter[University] = Counter()
    for text, count in texts.most_common():
        if university := _named_in(text):
            counts[by_code.setdefault(university.code, university)] += count
    return counts.most_common()


def _is_better(usual: University, in_title: University) -> bool:
    """True if the title's name is in no list, and the records' name is listed or is a part of it."""
    is_part = usual.name != in_title.name and usual.name in in_title.name
    return not in_title.code.isdigit() and (usual.code.isdigit() or is_part)


def propose(title: str, sample: Sequence[Record]) -> Proposal | None:
    """Return the university that the source seems to belong to. An aggregator has none."""
    public = [record for record in sample if not is_withheld(record)]
    grantors, in_title = _count(filter(is_thesis, public), "grantor"), _named_in(title)
    named = grantors or _count(public, "publisher")
    usual, count = named[0] if named else (None, 0)
    is_usual = count >= _MIN_SHARE * sum(count for _, count in named)
    if len(grantors) >= _MIN_RECORDS and not is_usual:
        return None
    if in_title and not (grantors and is_usual and usual and _is_better(usual, in_title)):
        return _proposal(in_title, Message("source.university_in_name", "the repository's name says so"))
    # Many publishers are journals', so they count only if most records agree.
    if usual and is_usual and (grantors or count >= max(_MIN_RECORDS, len(public) / 2)):
        reason = Message("source.university_in_sample", "{count} of the sampled records name it", count=count)
        return _proposal(usual, reason)
    return None


def _proposal(university: University, reason: Message) -> Proposal:
    return Proposal(university.code if university.code.isdigit() else university.name, university.name, reason)


def propose_for(config: Config, settings: Settings, title: str) -> Proposal | None:
    """Like `propose`, with the first page of the repository's records as the sample."""
    items = []
    arguments = {"verb": "ListRecords", "metadataPrefix": config.format or "oai_dc"}
    with suppress(HarvestError), open_interactive_client(config, settings) as client:
        items = client.page(arguments | ({"set": config.sets[0]} if config.sets else {})).items
    context = TransformContext(SourceReader(config.rules, config.xslt, settings.extensions), options=settings.options)
    results = transform(list(filter(has_metadata, items)), context)
    return propose(title, [result.record for result in results if isinstance(result, TransformedRecord)])
