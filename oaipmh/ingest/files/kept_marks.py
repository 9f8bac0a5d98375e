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
from metadata_formats.secrecy.rows import DOUBT_COLUMN
from oaipmh.ingest.files.traits import cells_in
from oaipmh.ingest.transform import Context, transform_one

#: For a record that is withheld by a mark which cannot be named.
UNNAMED_MARK: Cells = [(secrecy.TERM, "涉密")]
UNNAMED_RECORD = Record([Statement(*UNNAMED_MARK[0])])
#: A second cell of these would be served as a second title, author or abstract.
_SAID_ONCE = ("title", "alternative", "creator", "abstract")


def with_cells(original: bytes, cells: Cells) -> bytes:
    added = row_xml(Entry("", cells))
    return original.removesuffix(b"</row>") + added[added.index(b">") + 1 :]


def _doubtful_cells(original: bytes, context: Context) -> Cells:
    """The cells that withhold a row by themselves."""
    found, start = [], original[: original.find(b">") + 1]
    for cell in cells_in(original):
        alone = with_cells(start, [("title", "-"), cell])
        with suppress(UnreadableMetadata):
            if transform_one(Item(None, original=alone), context).screening.is_withheld:
                found.append(cell)
    return found


def marks_to_keep(old: Record, old_original: bytes, new: Record, headings: Collection[str], context: Context) -> Cells:
    """The cells that the new row needs, if any. `headings` are all those of its table."""
    before, now = secrecy.assess(old), secrecy.assess(new)
    if before.result == secrecy.PUBLIC or now.result == secrecy.CLASSIFIED:
        return []
    if before.result == secrecy.CLASSIFIED:
        # 公开 beside a doubtful remark lifts the level, and leaves the doubt.
        if secrecy.states_public(new) or secrecy.states_public(_only_levels(new)):
            return []
        levels = (each for each in old.all(secrecy.TERM) if secrecy.is_withheld(Record([each])))
        return [(secrecy.TERM, each.value) for each in levels] or UNNAMED_MARK
    if {doubt.wording for doubt in before.doubts} <= {doubt.wording for doubt in now.doubts}:
        return []
    remarks = _doubtful_cells(old_original, context)
    columns = set(map(heading_key, headings))
    has_their_columns = all(heading_key(column) in columns for column, _ in remarks)
    if now.doubts and has_their_columns:
        return []
    # If both rows say 公开, the new one says nothing about the remark unless it has that column.
    if secrecy.states_public(new) and (has_their_columns or not secrecy.states_public(_only_levels(old))):
        return []
    if remarks and all(term_of(column) not in _SAID_ONCE for column, _ in remarks):
        return remarks
    return [(DOUBT_COLUMN, doubt.wording) for doubt in before.doubts]


def _only_levels(record: Record) -> Record:
    return Record(record.all(secrecy.TERM))
