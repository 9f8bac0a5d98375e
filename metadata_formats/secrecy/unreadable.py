"""Marks in a record that cannot be parsed, or that no reader knows."""

import re
from collections.abc import Iterator

from metadata_formats.secrecy.assessment import Assessment
from metadata_formats.secrecy.lists import marks_in_name
from metadata_formats.secrecy.marks import TERM, find_marks
from metadata_formats.secrecy.names import (
    level_in_field,
    marks_in_period,
    marks_in_unknown,
    names_period,
    names_secrecy_field,
)
from metadata_formats.secrecy.records import Placed, assess_marks

# A start tag and the text after it: <dc:rights lang="zh">机密
_RAW_ELEMENT = re.compile(r"<(?:[\w.-]++:)?([\w.-]++)([^<>]*+)>([^<]*+)")
_RAW_ATTRIBUTE = re.compile(r"""(?<![\w:.-])([\w:.-]++)\s*+=\s*+["']([^"']{1,80})["']""")  # name="密级"
_ENCODINGS = ("utf-8", "gb18030", "big5")
_UTF_16_BOMS = (b"\xff\xfe", b"\xfe\xff")


def _marks_in_raw_xml(text: str, is_likeliest: bool) -> Iterator[Placed]:
    """Yield the marks in XML that is searched as text. Levels count only in the likeliest encoding."""
    for name, markup, content in _RAW_ELEMENT.findall(text.replace("<![CDATA[", "").replace("]]>", "")):
        attributes, value = _RAW_ATTRIBUTE.findall(markup), content.strip()
        # A field may be named by its element or, as in dim and in a table's row, by an attribute.
        names = [name, *(text_value for _, text_value in attributes)]
        fields = [(key, text_value) for key, text_value in attributes if names_secrecy_field(key)]
        fields += [(candidate, value) for candidate in names if names_secrecy_field(candidate)]
        # In the wrong encoding, any public level would look like an unknown one.
        for field, level in fields if is_likeliest else ():
            yield from ((TERM, mark) for mark in find_marks(TERM, level_in_field(field, level)))
        for period in filter(names_period, names):
            yield from ((period, mark) for mark in marks_in_period(period, value))
        if name == "setSpec":
            yield from (("set", mark) for mark in marks_in_name(value))
        elif not fields:
            yield from ((name, mark) for mark in marks_in_unknown(name, value))


def assess_unreadable(original: bytes) -> Assessment:
    """Assess all the text of a record, in each encoding that it may have."""
    encodings = ("utf-16",) if original.startswith(_UTF_16_BOMS) else _ENCODINGS
    texts = list(dict.fromkeys(original.decode(encoding, "replace") for encoding in encodings))
    # Big5 is also valid GB 18030, but then has no secrecy word.
    likeliest = min(texts, key=lambda text: ("密" not in text and "公開" not in text, text.count("\ufffd")))
    return assess_marks(mark for text in texts for mark in _marks_in_raw_xml(text, text is likeliest))
