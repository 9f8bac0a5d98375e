"""Marks that stand beside a record's fields: in XML comments, in a wrapper, or in another file of a package.

Such a mark may be out of date, or may speak of another record. So it is a doubt, which an operator can release.
"""

import re
from collections.abc import Iterable

from lxml import etree
from lxml.etree import _Element

from metadata_formats.record import Record
from metadata_formats.secrecy.records import keep_marks
from metadata_formats.secrecy.set_and_file_names import marks_in_name, offers_levels
from metadata_formats.secrecy.words import DOUBTFUL, Mark

_BREAK = re.compile(r"[\r\n\t]|<[^<>]*>")
# A longer line is prose, such as a licence.
_LONGEST_LINE = 200
# Every thesis's licence has this line: 涉密论文在解密后适用本授权书.
_DECLARATION = re.compile(r"^[(（]?[涉保]密的?(?:学位)?论文[在于待]?解密之?后应?(?:适用|遵守)[本此]\w{1,4}[。.)）]*$")
# 秘密 and 保密 are left out, because a form writes them for a detail that a person will not give.
_BARE_LEVEL = re.compile(r"(?:绝密|机密|涉密)级?|confidential|top secret", re.IGNORECASE)


def marked_lines(texts: Iterable[str]) -> list[str]:
    """Return the lines of these texts that have a mark. A list of levels to choose from is no mark."""
    lines = dict.fromkeys(line.strip() for text in texts for line in _BREAK.split(text))
    marked = (line for line in lines if 0 < len(line) <= _LONGEST_LINE and marks_in_name(line))
    return [line for line in marked if not (offers_levels(line) or _DECLARATION.search(line))]


def bare_level_marks(texts: Iterable[str]) -> list[Mark]:
    """Return a doubt for each text that is only a level. This is for values that are left out, such as a place."""
    return [Mark(DOUBTFUL, text) for text in map(str.strip, texts) if _BARE_LEVEL.fullmatch(text)]


def marked_lines_around(root: _Element) -> list[str]:
    """Return the marked lines in the comments before and after a document's root."""
    return marked_lines(node.text or "" for node in (*root.itersiblings(preceding=True), *root.itersiblings()))


def marked_lines_in_wrapper(wrapper: _Element) -> list[str]:
    """Return the marked lines in what stands between the records of a wrapper."""
    texts = (text for child in wrapper for text in (None if len(child) else child.text, child.tail))
    return marked_lines(filter(None, (wrapper.text, *texts)))


def attach(lines: Iterable[str], root: _Element) -> None:
    """Copy marked lines into a record as comments, so that its stored original has them."""
    root.extend(etree.Comment(re.sub(r"-(?=-|$)|[\0-\x1f\ufffe\uffff]", " ", line)) for line in lines)


def add_comment_marks(root: _Element, record: Record) -> None:
    """Add the marks in a record's comments and processing instructions."""
    if texts := [node.text or "" for node in root.iter(etree.Comment, etree.ProcessingInstruction)]:
        keep_marks(record, (("comment", Mark(DOUBTFUL, line)) for line in marked_lines(texts)))
