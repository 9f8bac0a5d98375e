"""Keeps a withheld record withheld when its row comes again without the mark.

The mark is added to the new row as a cell. It is then part of the original, and survives `reprocess`.
"""

from collections.abc import Collection
from contextlib import suppress

from harvester import Item
from metadata_formats import Record, Statement, UnreadableMetadata, secrecy
from metadata_formats.secrecy.records import DOUBT_COLUMN
from metadata_formats.tabular import Cells, TableRow
from metadata_formats.tabular.headings import heading_key, term_of
from metadata_formats.tabular.row_xml import row_xml
from oaipmh.imports.row_features import cells_in
from oaipmh.ingest.transform import TransformContext, transform_one

#: Used when the mark that withholds the stored record is not known.
UNNAMED_MARK: Cells = [(secrecy.TERM, "涉密")]
UNNAMED_RECORD = Record([Statement(*UNNAMED_MARK[0])])
#: A second cell of these would be served as a second title, author or abstract.
_SINGLE_TERMS = ("title", "alternative", "creator", "abstract")


def with_cells(original: bytes, cells: Cells) -> bytes:
    added = row_xml(TableRow("", cells))
    return original.removesuffix(b"</row>") + added[added.index(b">") + 1 :]


def _doubtful_cells(original: bytes, context: TransformContext) -> Cells:
    """Return the cells of a row that would each withhold it."""
    doubtful, start = [], original[: original.find(b">") + 1]
    for cell in cells_in(original):
        alone = with_cells(start, [("title", "-"), cell])
        with suppress(UnreadableMetadata):
            if transform_one(Item(None, original=alone), context).screening.is_withheld:
                doubtful.append(cell)
    return doubtful


def marks_to_keep(
    old: Record, old_original: bytes, new: Record, headings: Collection[str], context: TransformContext
) -> Cells:
    """Return the cells to add to the new row so that it stays withheld. `headings` are those of its table."""
    before, now = secrecy.assess(old), secrecy.assess(new)
    if before.result == secrecy.PUBLIC or now.result == secrecy.CLASSIFIED:
        return []
    if before.result == secrecy.CLASSIFIED:
        # 公开 beside a doubtful remark lifts the level, and leaves the doubt.
        if secrecy.states_public(new) or secrecy.states_public(_only_levels(new)):
            return []
        levels = (level for level in old.all(secrecy.TERM) if secrecy.is_withheld(Record([level])))
        return [(secrecy.TERM, level.value) for level in levels] or UNNAMED_MARK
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
    if remarks and all(term_of(column) not in _SINGLE_TERMS for column, _ in remarks):
        return remarks
    return [(DOUBT_COLUMN, doubt.wording) for doubt in before.doubts]


def _only_levels(record: Record) -> Record:
    return Record(record.all(secrecy.TERM))
