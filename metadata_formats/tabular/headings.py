"""Maps the heading of a column to a term, with its language and scheme.

Also recognises the columns that hold a student's or a record's number. A running row number is neither.
"""

import re
from functools import cache, lru_cache
from typing import NamedTuple

from metadata_formats import access, reader_base, secrecy
from metadata_formats.secrecy.field_names import suggests_secrecy
from metadata_formats.tabular.translated_headings import translate
from metadata_formats.terms import TERMS, name_key, scheme_named
from metadata_formats.text import HAN, fold
from metadata_formats.vocabularies import table

IGNORED = "-"
KEY_COLUMN = "oaihub:key"

# DSpace's title[en], which our own CSV extends to subject[CLC] and discipline[code].
_QUALIFIED = re.compile(r"(.+?)((?:\[[\w-]*\])+)", re.ASCII)
_HINT = re.compile(r"\((?:[必选]填项?|可选|required|optional|[ymd年月日\W]+|[^()]*(?:分隔|隔开|格式)[^()]*)\)", re.I)
_LANGUAGES = {"zh": "中文|chinese|chi|zh|cn|中", "en": "英文|英语|english|eng|en|英", None: "外文|foreign"}
_PADDING = re.compile(
    r"(?:(?:学位|毕业)?(?:论文|设计){1,2}|所在|所属|thesis|dissertation)?(.+?)[\d一二三]?(?:姓名及职称|姓名|(?:代码[及和与])?名称|名称[及和与]代码|names?)?\d?"
)
# headings.tsv lists each kind of date only with the ending 日期.
_DATE_ENDING = re.compile("(?:时间|年[份度]?|年月日?)$")
# Registrars word these headings in many ways: Degree Award Date, Date Degree Conferred, Primary Major Description.
_FREELY_WORDED = ("granted", "defenseDate", "date", "created", "organization", "discipline", "grantor", "advisor")
_FILLER_WORDS = {"of", "the", "degree", "thesis", "dissertation", "academic", "primary", "name", "desc", "description"}
_VERB_ENDING = re.compile("(?:(?<=confer)r(?:ed|al)|(?<=award)ed|(?<=grant)ed)$")
_SYNONYMS = {"award": "confer", "grant": "confer", "year": "date", "dt": "date", "dept": "department"}

STUDENT, RECORD = "student", "record"

_NUMBER = "(?:id(?:entification|entifier)?(?:no|number)?|no|nr|num|number|code)"
_HEADINGS = {
    STUDENT: (
        "(?:博士|硕士)?(?:学生|研究生|作者|学员|申请人|毕业生)?(?:学工?号|学籍编?号|学号工号)"
        "|(?:学生|研究生|学员)(?:编号|证号|代码|号|id)|学籍番号|学生番号"
        f"|(?:student|stu|candidate|matric|matriculation|enroll?ment){_NUMBER}|xuehao|matrikel(?:nummer|nr)"
        "|matr[ií]cula|num[ée]ro(?:d)?[ée]tudiant"
    ),
    RECORD: (
        "(?:学位|毕业)?论文(?:编号|编码|代码|号|id)|(?:系统|记录|档案|登录|控制|入藏)(?:编|识别|标识)?号|记录id"
        f"|(?:record|thesis|dissertation|etd|accession|control){_NUMBER}"
    ),
}
# A heading may be given in two languages, and may end in a hint: 学号 (Student ID), 学号（必填）.
_PATTERNS = {kind: re.compile(f"(?:{words}){{1,2}}") for kind, words in _HEADINGS.items()}
_TRAILING_HINT = re.compile(r"[(（][^()（）]*[)）]\W*$")


class ColumnMeaning(NamedTuple):
    rank: int
    """Values are ordered by this, so that the order of columns does not matter."""
    term: str
    in_thesis: str
    """The term to use if the row is a thesis."""
    lang: str | None = None
    scheme: str | None = None
    part: str | None = None
    """Set to "code", "wording" or "basis" if the column holds that part of another column's values."""
    is_exact: bool = False
    """As in DSpace's CSV, only || separates the values; a comma does not."""


@lru_cache(maxsize=4096)
def heading_key(heading: str) -> str:
    """Return a key that is equal for headings that differ only in case, width, spacing, punctuation or script."""
    return name_key(fold(heading)) or heading


def _add_qualifier(meaning: ColumnMeaning, qualifier: str) -> ColumnMeaning:
    if qualifier in ("code", "wording", "basis"):
        return meaning._replace(part=qualifier)
    if qualifier and qualifier != qualifier.lower() and (scheme := scheme_named(qualifier)):
        return meaning._replace(scheme=scheme)
    return meaning._replace(lang=qualifier or meaning.lang)


@cache
def _meanings() -> dict[str, ColumnMeaning]:
    meanings: dict[str, ColumnMeaning] = {}
    ranks: dict[str, int] = {}
    for rank, row in enumerate(table("headings")):
        meaning = _add_qualifier(ColumnMeaning(rank, row["term"], row["in_thesis"] or row["term"]), row["qualifier"])
        meanings |= dict.fromkeys(map(name_key, row["headings"].split(";")), meaning)
        ranks.setdefault(row["term"], rank)
    for name, term in TERMS.items():
        for label in filter(None, (name, term.thesis_label, term.basic_label, term.english_label)):
            meanings.setdefault(name_key(label), ColumnMeaning(ranks.get(name, len(meanings)), name, name))
    return meanings


@cache
def tags_of(format_name: str) -> dict[str, str]:
    """Map each tag of a reference manager to the equivalent heading, or to "" if there is none."""
    return {tag: row["heading"] for row in table("tags") for tag in row.get(format_name, "").split()}


def _look_up(key: str) -> ColumnMeaning | None:
    padded = _PADDING.fullmatch(key)
    bare = padded[1] if padded else key
    return _meanings().get(key) or _meanings().get(bare) or _meanings().get(_DATE_ENDING.sub("日期", bare))


def _look_up_with_language(heading: str) -> ColumnMeaning | None:
    key = heading_key(heading)
    if meaning := _look_up(key):
        return meaning
    for lang, words in _LANGUAGES.items():
        # Remove the language, as in keyword_eng or 英文题名, and look up the rest.
        for word in re.finditer(f"(?=({words}))", key):
            if meaning := _look_up(key[: word.start()] + key[word.start() + len(word[1]) :]):
                if meaning.term == "title" and lang != "zh":
                    meaning = _meanings()["alternative"]
                return meaning._replace(lang=lang)
    return None


def _main_words(heading: str) -> frozenset[str]:
    words = re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", heading).lower())
    stems = (_VERB_ENDING.sub("", word) for word in words if word not in _FILLER_WORDS)
    return frozenset(_SYNONYMS.get(stem, stem) for stem in stems)


@cache
def _meanings_by_words() -> dict[frozenset[str], ColumnMeaning]:
    rows = (row for row in table("headings") if row["term"] in _FREELY_WORDED)
    headings = [heading for row in rows for heading in row["headings"].split(";") if heading.isascii()]
    meanings = {_main_words(heading): _meanings()[name_key(heading)] for heading in [*headings, "discipline"]}
    # Without its other words, a heading such as Academic Date says too little.
    return {words: meaning for words, meaning in meanings.items() if words - {"date", "unit"}}


def _look_up_reworded(heading: str) -> ColumnMeaning | None:
    """Look up a heading in another language, or an English one whatever the order of its words."""
    if heading.isascii() and (meaning := _meanings_by_words().get(_main_words(heading))):
        return meaning
    translation = translate(heading)
    return translation and _look_up_with_language(translation.heading)


def _look_up_bilingual(heading: str) -> ColumnMeaning | None:
    """Look up a heading such as CNKI's Title-题名, or 作者 (Author), by its Chinese half, which is more exact."""
    halves = re.fullmatch(r"([A-Za-z][A-Za-z ]+)\W+([^\x00-\x7f]+)\W*|([^\x00-\x7f]+)\W+([A-Za-z ]+)\W*", heading)
    if halves and HAN.search(heading):
        return _look_up_with_language(halves[2] or halves[3])
    first, _, second = heading.partition("-")
    return _look_up(heading_key(first)) if first == second else None


def _look_up_field_name(heading: str) -> ColumnMeaning | None:
    """Look up a field name such as dc.contributor.advisor, thesis.degree.name or dcterms:abstract."""
    schema, *steps = re.split("[.:]", heading)
    if schema.lower() not in ("dc", "dcterms", "thesis", "etd") or not steps:
        return None
    meaning = _meanings().get(name_key("".join(steps))) or _meanings().get(name_key(steps[-1]))
    # dc.description.fulltext and dc.description.availability are notes, and not an address or a status.
    if meaning and (meaning.term not in access.TERMS or steps[0].lower() in ("rights", "date", "license")):
        return meaning
    element, qualifier = (*steps, "")[:2]
    if suggests_secrecy(heading) or secrecy.names_secrecy_field(heading) or qualifier == "classification":
        return None
    if reader_base.is_administrative(element, qualifier):
        return _meanings()["row"]
    # A spreadsheet may have cut dc.date.accessioned to a day, which would pass for the date of the work.
    field = (
        reader_base.listed_meaning(element, qualifier)
        if element == "date"
        else reader_base.qualified_meaning(element, qualifier)
    )
    return field and _meanings()[name_key(field.term)]._replace(
        term=field.term, in_thesis=field.term, scheme=field.scheme
    )


@lru_cache(maxsize=4096)
def meaning_of(heading: str, tags: str = "") -> ColumnMeaning | None:
    """Return what a column holds, or None if it is unknown. `tags` names the format if the heading is a tag."""
    if tags and heading.isascii() and (own := _meanings().get(name_key(tags + heading))):
        return own
    if known_tags := tags_of(tags):
        # No tag is Chinese: 密级 is the cell that a mark on the whole file adds.
        heading = known_tags.get(heading, "" if heading.isascii() else heading)
    if not heading or len(heading) > 80:
        return None
    if qualified := _QUALIFIED.fullmatch(heading):
        meaning = meaning_of(qualified[1])
        for qualifier in qualified[2][1:-1].split("]["):
            meaning = meaning and _add_qualifier(meaning, qualifier)
        return meaning
    heading = _HINT.sub("", fold(heading)).strip("*: ")
    # "#" heads row numbers, and has no key.
    meaning = _meanings()["row"] if heading == "#" else _look_up_field_name(heading)
    meaning = meaning._replace(is_exact=heading != "#") if meaning else _look_up_with_language(heading)
    if not meaning and secrecy.names_secrecy_field(heading):
        return _meanings()[name_key(secrecy.TERM)]
    return meaning or _look_up_bilingual(heading) or _look_up_reworded(heading)


@lru_cache(maxsize=4096)
def term_of(heading: str) -> str | None:
    meaning = meaning_of(heading)
    return meaning.term if meaning else None


@lru_cache(maxsize=4096)
def is_personal(heading: str) -> bool:
    return reader_base.PERSONAL.search(heading_key(heading)) is not None


@lru_cache(maxsize=4096)
def number_kind(heading: str) -> str | None:
    """Return `STUDENT` or `RECORD` if the column holds such numbers, and otherwise None."""
    if len(heading) > 80:
        return None
    keys = heading_key(heading), heading_key(_TRAILING_HINT.sub("", heading))
    return next((kind for kind, pattern in _PATTERNS.items() if any(map(pattern.fullmatch, keys))), None)
