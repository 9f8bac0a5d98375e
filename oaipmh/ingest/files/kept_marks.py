"""Keeps a withheld record withheld when its row comes again without the mark.

The mark is added to the new row as a cell. It is then part of the original, and survives `reprocess`.
"""

from collections.abc import Collection
from contextlib import suppress

from harvester import Item
from metadata_formats import Record, Statement, UnreadableMetadata, secrecy
from metadata_formats.files.entries import Cells, Entry
from metadata_formats.files.headings import heading_key, term_of
from metadata_formats.files.rows import row_xml
from oaipmh.ingest.files.traits import cells_in
from oaipmh.ingest.versions import Maker, with_tree

#: For a record that is withheld by a mark which cannot be named.
UNNAMED_MARK: Cells = [(secrecy.TERM, "涉密")]
UNNAMED_RECORD = Record([Statement(*UNNAMED_MARK[0])])
_NOTE = "备注"


def with_cells(original: bytes, cells: Cells) -> bytes:
    added = row_xml(Entry("", cells))
    return original.removesuffix(b"</row>") + added[added.index(b">") + 1 :]


def _levels(record: Record) -> list[str]:
    return record.values(secrecy.TERM)


def _doubtful_cells(original: bytes, maker: Maker) -> Cells:
    """The cells that withhold a row by themselves."""
    found, start = [], original[: original.find(b">") + 1]
    for cell in cells_in(original):
        alone = with_cells(start, [("title", "-"), cell])
        with suppress(UnreadableMetadata):
            if secrecy.is_withheld(maker.reading.crosswalk(with_tree(Item(None, original=alone), maker.options))):
                found.append(cell)
    return found


def marks_to_keep(old: Record, old_original: bytes, new: Record, headings: Collection[str], maker: Maker) -> Cells:
    """The cells that the new row needs, if any. `headings` are all those of its table."""
    before, now = secrecy.assess(old).result, secrecy.assess(new).result
    if before == "public" or now in (before, "classified"):
        return []
    if before == "classified":
        # A level beside a doubtful remark is still the operator's word on the level.
        if secrecy.states_public(new) or (_levels(new) and secrecy.states_public(_only_levels(new))):
            return []
        levels = [level for level in _levels(old) if not secrecy.is_public(level)]
        return [(secrecy.TERM, level) for level in levels] or UNNAMED_MARK
    remarks = _doubtful_cells(old_original, maker)
    columns = set(map(heading_key, headings))
    has_their_columns = all(heading_key(column) in columns for column, _ in remarks)
    # If both rows say 公开, the new one says nothing about the remark unless it has that column.
    if secrecy.states_public(new) and (has_their_columns or not secrecy.states_public(_only_levels(old))):
        return []
    return [
        (_NOTE if term_of(column) in ("title", "creator") else column, text) for column, text in remarks
    ] or UNNAMED_MARK


def _only_levels(record: Record) -> Record:
    return Record(record.all(secrecy.TERM))
