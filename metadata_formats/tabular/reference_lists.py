"""Reads a list of references in the style of GB/T 7714: [1] 作者. 题名[D]. 保存地: 保存单位, 年份.

Both the numbered and the author-year system are read, in the editions of 2005 and 2015. Each reference becomes a row.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import islice

from metadata_formats.names import is_institution
from metadata_formats.secrecy.comments_and_wrappers import bare_level_marks
from metadata_formats.secrecy.marks_in_values import find_marks
from metadata_formats.secrecy.records import mark_as_cell
from metadata_formats.secrecy.words import PUBLIC
from metadata_formats.tabular import Cells, Remark, TableRow, place_of
from metadata_formats.tabular.header_rows import cells_for_loose_lines
from metadata_formats.tabular.headings import term_of
from metadata_formats.text import HAN
from oaihub_messages import Message

NAME = "GB/T 7714"

_TYPES = {
    **{"D": "Thesis", "J": "Journal Article", "M": "Book", "C": "Conference Paper", "N": "Newspaper Article"},
    **{"R": "Report", "P": "Patent", "S": "Standard", "G": "Book", "A": "Archive", "CM": "Map", "DS": "Dataset"},
    **{"DB": "Database", "CP": "Software", "EB": "Web Page", "PP": "Preprint", "Z": "Other"},
}
_LONGEST_REFERENCE = 2000
_PUNCTUATION = str.maketrans("．，：；［］（）／０１２３４５６７８９\u3000\xa0", ".,:;[]()/0123456789  ")
_NUMBER = re.compile(r"(?:[\[(【〔] ?\d{1,6} ?[\])】〕]\.?|\d{1,6}(?:[.、)](?!\d)|\s)|[•·*-]\s)\s*(?=\S)")
# [D], [D/OL], and the older [硕士学位论文], which may also follow [D].
_LEVEL = r"[\[(] ?(\w{0,8}论文|[硕博学]士) ?[\])]"
_TYPE = re.compile(
    rf"[\[【] ?({'|'.join(_TYPES)})(?: ?/ ?(?:OL|CD|MT|DK))? ?[\]】](?:[.: ]*{_LEVEL})?|:? ?\[(\w{{0,8}}学位论文)\]"
)
# The full stop after the authors is not that of an initial which more of the names follow, as in "Smith J. A., Li K."
_END_OF_AUTHORS = re.compile(r"。|\.(?! ?(?:[A-Z]\.|-[A-Z]|[,;&]|and ))|(?<=[\u3400-\u9fff])\.")
_YEAR = r"(?:1[89]|20)\d\d"
_AUTHORS_AND_YEAR = re.compile(rf"(.*?)[, ]*\(?({_YEAR})[a-z]?\)?")
_LEADING_YEAR = re.compile(rf" ?\(?({_YEAR})[a-z]?\)?\. ?(?=\D)")
_ET_AL = re.compile(r"[, ]*(?:等|et al\.?|ほか)$")
_INITIALS = re.compile(r"(?:[A-Z][. -]*){1,3}|Jr\.?")
_SURNAME = re.compile("[A-Za-zÀ-ž'’-]+")
_LINK = re.compile(r"(?i:DOI) ?: ?(10\.[!-~]+)|(https?://[!-~]+?)(?=\.DOI|[^!-~]|$)")
_CITED_ON = re.compile(r"\[\d{4}-\d\d?-\d\d?\]")
_ADVISORS = re.compile(r"(?:导师|指导教师) ?: ?([^.。]+)[.。]")
# 北京: 某大学, 2019: 12-15 and 某学报, 2019, 12(3): 45-50
_IMPRINT = re.compile(
    rf"(?P<body>.*?)(?:^|[,. ]+|(?<=[^ -~]))\(?(?P<date>{_YEAR}(?:-\d\d?-\d\d?|[.-]\d\d?(?=\.|$))?)(?!\d)\)?年?"
    r"(?:, ?(?P<volume>\d+))?[, ]*(?:\((?P<issue>[^()]{1,20})\))?(?: ?: ?(?P<pages>[\w+,~–-]+))?(?P<rest>.*)"
)
# The first name of a translation, after the year or the pages of the original: "2014.(Jiang Cheng. Tides".
_TRANSLATION = re.compile(r"(?<=[\d)])[.。 ]+\(? ?(?=[A-Z][A-Za-z]+[ ,][^\u3400-\u9fff]*$)|(?<=\d)\((?=[A-Z][ -~]*$)")
_LEVEL_AFTER_GRANTOR = re.compile(r"[\[(]?([硕博学]士(?:学位)?论文)[\])]?$")
_LABELLED = re.compile(r"[【\[]?(摘要|关键词)[】\]:：]+\s*(.*)")


def _is_translation(text: str, original: str) -> bool:
    """True if `text` is in English, `original` is in Chinese, and they do not give different years."""
    years = set(re.findall(_YEAR, text))
    has_same_year = not years or not years.isdisjoint(re.findall(_YEAR, original.translate(_PUNCTUATION)))
    return has_same_year and bool(HAN.search(original)) and not HAN.search(text)


@dataclass
class _Reference:
    line: int
    text: str
    is_numbered: bool
    #: What the lines under it add: an abstract, keywords or a translated title.
    cells: Cells = field(default_factory=list)

    def is_complete(self) -> bool:
        text = self.text.translate(_PUNCTUATION)
        kind = _TYPE.search(text)
        has_year = kind and (re.search(_YEAR, text[kind.end() :]) or (text.endswith(".") and re.search(_YEAR, text)))
        return bool(has_year and text[-1] not in ",:-/") or len(text) > _LONGEST_REFERENCE

    def is_translated_by(self, line: str) -> bool:
        """True if a reference that has no number of its own is this one in English."""
        return self.is_numbered and line[0].isalpha() and _is_translation(line, self.text)

    def extend(self, line: str) -> None:
        is_one_word = HAN.match(self.text[-1]) or HAN.match(line) or self.text[-1] in "-/"
        self.text += line if is_one_word else f" {line}"


def _group_lines(lines: Iterable[str], captions: list[tuple[int, str]]) -> list[_Reference]:
    """Join the lines of each reference. Lines that belong to none go to `captions`."""
    references: list[_Reference] = []
    for number, line in enumerate((line.strip().lstrip("\ufeff") for line in lines), 1):
        if not line:
            continue
        plain, last = line.translate(_PUNCTUATION), references[-1] if references else None
        label, kind = _NUMBER.match(plain), _TYPE.search(plain)
        is_open = last is not None and not last.is_complete()
        # The end of a broken line, such as "2017. DOI", may look like a number.
        if label and (kind or plain[0] in "[【〔" or not is_open):
            references.append(_Reference(number, line[label.end() :], is_numbered=True))
        elif last and (labelled := _LABELLED.match(line)):
            last.cells.append((labelled[1], labelled[2]))
        elif last and kind and not is_open and last.is_translated_by(line):
            last.cells += [("Translated Title", text) for heading, text in _parse(line) if heading == "Title"]
            last.cells += _mark_cells(plain[kind.end() :])
        elif kind and not (last and is_open and not _TYPE.search(last.text.translate(_PUNCTUATION))):
            references.append(_Reference(number, line, is_numbered=False))
        elif last and (is_open or _LINK.match(plain)):
            last.extend(line)
        else:
            captions.append((number, line))
    return references


def is_reference_list(top: str) -> bool:
    """True if one of the first references of a file has a type code, and no table's headings come before it."""
    lines, captions = top.splitlines()[:40], list[tuple[int, str]]()
    for reference in islice(_group_lines(lines, captions), 5):
        before = [line for number, line in captions if number < reference.line]
        if any(re.search("[\t,;|]", line) or term_of(line) == "title" for line in before) or "\t" in reference.text:
            return False
        if _parse(reference.text):
            return True
    return False


def _people(text: str) -> list[str]:
    """Split a list of names. The standard has no comma inside a name, but people write "Doe, J." and "Doe, Jane"."""
    people: list[str] = []
    for name in filter(None, map(str.strip, re.split("[,;、&]| and ", _ET_AL.sub("", text)))):
        follows_surname = people and _SURNAME.fullmatch(people[-1]) and not HAN.search(name)
        if people and (follows_surname or _INITIALS.fullmatch(name)):
            people[-1] += f", {name}"
        elif name not in ("佚名", "Anon"):
            people.append(name)
    return people


def _head_cells(head: str) -> Cells:
    """Read the authors, their year if it follows them, and the title, which keeps its own punctuation."""
    plain = head.translate(_PUNCTUATION)
    stop = _END_OF_AUTHORS.search(plain)
    # The full stop of "Web 2.0" is in a title that has no author.
    if not stop or re.fullmatch(r"\D\d\.\d", plain[max(stop.start() - 2, 0) : stop.end() + 1]):
        return [("Title", head)]
    authors, year, start = plain[: stop.start()], "", stop.end()
    if dated := _AUTHORS_AND_YEAR.fullmatch(authors):
        authors, year = dated.groups()
    elif leading := _LEADING_YEAR.match(plain, start):
        year, start = leading[1], leading.end()
    return [("Title", head[start:].strip(" .．:：")), *(("Author", name) for name in _people(authors)), ("Date", year)]


def _imprint_cells(tail: str, code: str) -> Cells:
    """Read what follows the type code."""
    cells = [("DOI" if doi else "URL", (doi or url).rstrip(".")) for doi, url in _LINK.findall(tail)]
    cells += [("Advisor", name) for names in _ADVISORS.findall(tail) for name in _people(names)]
    tail = _ADVISORS.sub("", _CITED_ON.sub("", _LINK.sub("", tail))).strip(" .。,:")
    imprint = _IMPRINT.fullmatch(tail)
    parts = imprint.groupdict("") if imprint else {"body": tail}
    body = parts["body"].strip(" .。,/")
    if code in ("J", "N"):
        cells += [("Journal", body), ("Volume", parts.get("volume", "")), ("Issue", parts.get("issue", ""))]
    else:
        if tail.startswith("//"):
            host, _, body = body.rpartition(".") if ":" in body.rpartition(".")[2] else (body, "", "")
            cells.append(("Source", host))
        place, colon, name = body.partition(":")
        name = name.strip() if colon and not is_institution(place) else body
        if code == "D" and (level := _LEVEL_AFTER_GRANTOR.search(name)):
            name = name[: level.start()].rstrip(" ,")
            cells.append(("Reference Type", level[1]))
        cells.append(("Grantor" if code == "D" else "Publisher", "" if re.search("不详|(?i:s\\.n)", name) else name))
    # The pages of a thesis or a book are those that were cited, not its length.
    if code in ("J", "N") or tail.startswith("//"):
        cells.append(("Pages", parts.get("pages", "")))
    return [*cells, ("Date", parts.get("date", "")), ("Notes", parts.get("rest", "").strip(" .。,"))]


def _mark_cells(tail: str) -> Cells:
    """Return the marks after the type code. Parts of that text, such as the place and the pages, are not kept."""
    marks = [*find_marks("title", tail), *bare_level_marks(re.split(r"[.。,;:()\[\]]", tail))]
    return [mark_as_cell(mark) for mark in marks if mark.result != PUBLIC]


def _parse(text: str) -> Cells:
    """Return the cells of a reference, or none if it has no title and type code."""
    plain = text.translate(_PUNCTUATION)
    if len(text) > _LONGEST_REFERENCE or not (kind := _TYPE.search(plain)):
        return []
    code, tail = kind[1] or "D", plain[kind.end() :]
    cells = [*_head_cells(text[: kind.start()]), ("Reference Type", _TYPES[code])]
    if any(heading == "Author" and re.search(r"[\[\]]", name) for heading, name in cells):
        return []
    if level := kind[2] or kind[3]:
        cells.append(("Reference Type", level))
    cells += _mark_cells(tail)
    # Journals add a translation, in brackets or after a full stop.
    if (translated := _TYPE.search(tail)) and (start := tail.rfind("[", 0, translated.start())) >= 0:
        cells.append(("Translated Title", _head_cells(tail[start + 1 : translated.start()])[0][1]))
        tail = tail[:start]
    elif translated:
        gap = _TRANSLATION.search(tail, 0, translated.start())
        if not gap or not _is_translation(tail[gap.end() :], text[: kind.end() + gap.start()]):
            return []
        cells.append(("Translated Title", _head_cells(tail[gap.end() : translated.start()])[0][1]))
        tail = tail[: gap.start()]
    cells += _imprint_cells(tail, code)
    return [(heading, value) for heading, value in cells if value] if cells[0][1] else []


def read_reference_list(lines: Iterable[str], remark: Remark) -> list[TableRow]:
    captions: list[tuple[int, str]] = []
    references = _group_lines(lines, captions)
    marks = cells_for_loose_lines((line for _, line in captions), remark)
    for number, _ in captions:
        remark(Message("references.not_a_reference", "line {line} is not a reference, and is left out", line=number))
    fault = Message("references.damaged", "it is not one reference with a title and a type code, such as [D]")
    return [
        TableRow(place_of(reference.line), cells + reference.cells + marks, NAME)
        if (cells := _parse(reference.text))
        else TableRow(place_of(reference.line), [("Notes", reference.text)], NAME, fault)
        for reference in references
    ]
