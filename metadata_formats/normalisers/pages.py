"""Finds the number of pages in a statement of extent. In WH/T 68 (7.2.14), extent is the size of the file."""

import re

from metadata_formats.record import Record, Statement

_UNIT = (
    r"[页頁叶葉面쪽]|ページ|(?:pages?|leaves|leaf|seiten|bl[aä]tt(?:er)?|feuillets|p[aá]ginas|pagine|folhas|hojas"
    r"|pp?|p[aá]gs?|ff?|bl|str)\b|[slh]\.|S$"
)
# The last numbers of the sequences, and their unit: "xii, 210, [3] leaves". A range is not a count.
_PAGINATION = re.compile(
    rf"(?<![\d.])(?<!\d[-–])((?:\[?\d{{1,4}}\]?(?: ?[,，+] ?)?){{1,6}}?) ?(?:{_UNIT})", re.IGNORECASE
)
_PLATES = re.compile(r",? ?(?:[图圖]版|插[图圖])\[?\d+\]?|\[?\d+\]? (?:p\.|pages|leaves|f\.) (?:of|de) pl")
_THOUSANDS = re.compile(r"\b(\d),(\d{3})(?= (?:p|leaves))")
_FILE_SIZE = re.compile(r"\d ?(?:[KMG]i?[Bo]|bytes)\b", re.IGNORECASE)
_LONGEST_EXTENT = 200


def normalise_extent(statement: Statement, record: Record) -> list[Statement]:
    """Turn "xii, 210 leaves" into 210 pages, the length of the main sequence. A file's size stays the extent."""
    text = statement.value
    pagination = _PAGINATION.search(_PLATES.sub("", _THOUSANDS.sub(r"\1\2", text[:_LONGEST_EXTENT])))
    if not pagination or len(text) > _LONGEST_EXTENT:
        return [statement]
    count = max(map(int, re.findall(r"\d+", pagination[1])))
    pages = Statement("page", str(count), wording=text, basis=statement.basis)
    return [statement, pages] if _FILE_SIZE.search(text) else [pages]
