"""Splits values that have labels ("导师：张三"), and lists of keywords, class numbers and names."""

import re
from functools import cache

from msgspec.structs import replace

from metadata_formats import secrecy
from metadata_formats.degrees import degree_term
from metadata_formats.disciplines import INFERRED, INFERRED_MARK, INFERRED_MARK_IN_ENGLISH, match_discipline, tree
from metadata_formats.disciplines.catalogues import by_english_path
from metadata_formats.grantors import joint_grantors
from metadata_formats.names import RANK, SURNAMES, is_corporate_body
from metadata_formats.normalisers.dates import parse_date
from metadata_formats.normalisers.person_names import PERSON_TERMS, is_affiliation, split_at_identifiers
from metadata_formats.record import Statement
from metadata_formats.terms import TERMS
from metadata_formats.text import HAN
from metadata_formats.vocabularies import table

_HAN = "[\u3400-\u9fff]"
_OUTSIDE_BRACKETS = r"(?![^()（）《》“”]{0,200}[)）》”])"
# A semicolon, or a bar or % between words. ProQuest separates headings with a bar, but formulas use it too:
# |Vub|.
_CERTAIN_BREAK = re.compile(
    rf"[;；](?![^()（）]{{0,200}}[)）])|(?<=[a-z]{{3}})\|(?=[A-Z][a-z]{{2}})|(?<={_HAN}) ?[|%]+ ?(?={_HAN})"
)
# A comma beside a digit or a lone letter belongs to a formula or a heading: 1,4-丁二醇, N，N-二甲基, 鲁迅,1881-1936.
_KEYWORD_COMMA = re.compile(
    rf"(?:(?<={_HAN}) ?[,，](?! ?\d{{4}})|(?<!\d)[,，] ?(?={_HAN})|(?<=[a-z]{{3}})，){_OUTSIDE_BRACKETS}"
)
_ENUMERATION_COMMA = re.compile(rf"(?<!\d)、{_OUTSIDE_BRACKETS}|(?<=\d)、(?!\d){_OUTSIDE_BRACKETS}")
_ONE_PHRASE = re.compile("[^、]+、[^、]+[与與及和][^、]+")  # 导航、制导与控制
_SPACED_KEYWORDS = re.compile(rf"{_HAN}{{2,}}(?: {_HAN}{{2,}})+")
_CLASS_BREAK = re.compile(r"[,，、 /]+(?=[A-Z])")  # The space in "TP391 G250".

# 张三,李四. With a space, "山田, 太郎" is one inverted name.
_CHINESE_NAMES = re.compile(rf"(?!(?:欧阳|歐陽|司马|司馬|上官|诸葛|諸葛)[,，]){_HAN}{{2,}}(?:[,，/]{_HAN}{{2,}})+")
_LONG_CHINESE_LIST = re.compile(rf"{_HAN}{{2,4}}(?:[,，]? {_HAN}{{2,4}}){{2,}}")  # 张三 李四 王五
# Two words may be one Japanese name, unless both begin with a common Chinese surname.
_TWO_ADVISORS = re.compile(
    rf"(?!田[中村口] |高[橋桥田] |石[井川田] )[{SURNAMES}]{_HAN}{{1,2}} [{SURNAMES}](?!工$){_HAN}{{1,2}}"
)
_SUFFIX = r"(?:[JS]r\b\.?|III?\b)"
_FULL_NAME = rf"[A-Z][\w'.-]*(?: [A-Z][\w'.-]*){{0,2}} [A-Z][\w'-]+(?:, {_SUFFIX})?"
_INVERTED_NAMES = re.compile(r"[^,/()]+, [^,/()]+(?:/[^,/()]+, [^,/()]+)+")  # Doe, Jane/Roe, Ann
_WESTERN_NAMES = re.compile(rf"{_FULL_NAME}(?:(?:,? and|,? &| ?,) {_FULL_NAME})+\.?")  # Jane B. Doe and Ann Roe
_MAY_BE_A_NAME = re.compile(
    r"(?!.*\b(?:Professor|Chair|Director|Dean|Advis[eo]r|Editor|Foundation|Council|Inc|Ph)\b).+"
)
_SUPERVISOR_TERMS = ("advisor", "committeeMember")
_INITIAL = re.compile(r"\b[A-Z]\. [A-Z]\w")  # B. Doe

# 【导师】, 导师： or "Advisor:", but not "http://".
_LABEL = re.compile(r"(?:[【\[]([^\W\d][\w ]{1,20})[】\]] ?[:：]?|([^\W\d][\w -]{1,21}+)[:：](?!//))\s*")
# The punctuation before the next label.
_FIELD_BREAK = re.compile(r"[;；,，。.\s]+(?=[【\[]?[^\W\d]{2,12}(?: [a-z]+)?(?: ?[:：]|[】\]]))")
_PROSE_TERMS = ("abstract", "tableOfContents", "fund")
_LONGEST_FIELD = 200
# The end of "Doe, Jane, advisor" or 张三（导师）.
_ROLE_AFTER = re.compile(
    r"(?:,? ?[(（\[]|[,， ] ?)"
    r"(?:(?P<advisor>(?:(?:thesis|dissertation|degree|faculty|academic|major) )?(?:co-?)?(?:advis[eo]r|supervisor)"
    r"|(?:thesis|dissertation) director|major professor"
    r"|(?:co-?)?orientadora?|(?:akademischer? )?betreuer(?:in)?"
    r"|direct(?:eur|rice) de thèse|导师|導師|指导教师|指導教授|指导)"
    r"|(?P<creator>author|dissertant|verfasser(?:in)?)"
    r"|(?:(?:thesis|dissertation|degree) )?committee (?:member|(?:co-?)?chair)|(?:(?:ex|in)ternal )?examiner"
    r"|(?:second )?reader|(?:co-?)?chair(?:person|man)?|gutachter(?:in)?)[)）\]]?\.?$",
    re.IGNORECASE,
)
_ROLE_AFTER_SURNAME = re.compile(r" \((?:co-?)?orientadora?\)(?=, )")  # Cunha (co-orientador), Celso
# A word of a role may be a part of a name: "Jane Reader", "Doe, Author", "Corporate Author".
_ROLE_AS_NAME = re.compile(r"(?:.*\w|\S+,) (?:Reader|Author|Examiner|Chair\w*)\.?")
_SUPERVISED_BY = re.compile(
    r"(?:(?:thesis|dissertation) directed|(?:thesis )?supervised) by:? |sous la direction de ", re.IGNORECASE
)
# What may stand before a role in a note: "Stone, Carl B.", "Ana de la Cruz", 张三.
_NAME_BEFORE_ROLE = re.compile(
    rf"(?!(?:The|No|Faculty|Major|Thesis)\b)(?:[A-ZÀ-Ž][\w'.-]*,? |(?:d[aeiou]s?|del|der|la|v[ao]n) ){{1,5}}"
    rf"[A-ZÀ-Ž][\w'.-]*|[{SURNAMES}]{_HAN}{{1,2}}"
)
# 信息学院计算机系_软件工程: the author's department and discipline.
_UNIT_AND_DISCIPLINE = re.compile(r"([^_]+[院系所心室部])_([\u4e00-\u9fff][^_]*)")


def split_keywords(text: str, scheme: str | None) -> list[str]:
    """Split at the most certain kind of separator that the text has. A value with a scheme is split less readily."""
    if text.isalpha():
        return [text]
    if (";" in text or "|" in text or not text.isascii()) and len(parts := _CERTAIN_BREAK.split(text)) > 1:
        return parts
    if scheme:
        return _CLASS_BREAK.split(text) if scheme == "CLC" and text[-1].isdigit() else [text]
    if text.isascii():
        return [text]
    if len(parts := _KEYWORD_COMMA.split(text)) > 1:
        return parts
    if "、" in text and not _ONE_PHRASE.fullmatch(text):
        return _ENUMERATION_COMMA.split(text)
    return text.split() if _SPACED_KEYWORDS.fullmatch(text) else [text]


def join_affiliations(parts: list[str], term: str) -> list[str]:
    """Join each corporate body to the author or advisor before it, as that person's affiliation."""
    if term == "contributor" or (term == "creator" and is_affiliation(parts[0])):
        return parts
    people: list[str] = []
    for part in map(str.strip, parts):
        if people and people[-1] and is_affiliation(part):
            people[-1] += f"；{part}" if HAN.search(part) else f"; {part}"
        else:
            people.append(part)
    return people


def _split_western_names(text: str, term: str) -> list[str]:
    """Split at commas and "and". "García Pérez, Ana María" is one person, and "Art History and Rural Design" none."""
    parts = re.split(f",? (?:and|&) | ?, (?!{_SUFFIX})", text.rstrip("."))
    if len(parts) == 2 and not re.search(" (?:and|&) ", text):
        are_people = bool(_INITIAL.search(parts[0]))
    else:
        expects_people = term in _SUPERVISOR_TERMS or (term == "contributor" and text.endswith("."))
        are_people = expects_people or bool(_INITIAL.search(text))
    # "Jane B. Doe, Associate Professor" is one person too.
    return parts if are_people and all(map(_MAY_BE_A_NAME.fullmatch, parts)) else [text]


def split_names(text: str, term: str) -> list[str]:
    """Split a list of people's names. A value that may be one name is returned whole."""
    if text.isalpha():
        return [text]
    if not text.isascii() and HAN.search(text):
        if len(parts := _CERTAIN_BREAK.split(text)) > 1:
            return join_affiliations(parts, term)
        is_list = _CHINESE_NAMES.fullmatch(text) or _LONG_CHINESE_LIST.fullmatch(text)
        are_two_advisors = term in _SUPERVISOR_TERMS and _TWO_ADVISORS.fullmatch(text)
        parts = re.split("[,，/ ]+", text) if is_list or are_two_advisors else _ENUMERATION_COMMA.split(text)
    elif ";" in text or "、" in text or "；" in text:
        parts = _CERTAIN_BREAK.split(text.replace("、", ";"))
        # An author's semicolon may stand before dates or a rank: "Doe, Jane; 1950-".
        parts = join_affiliations(parts, term)
        are_names = term != "creator" or all(re.fullmatch(r"|\D+[ ,]\D+", part.strip()) for part in parts)
        return parts if are_names else [text]
    elif "/" in text and _INVERTED_NAMES.fullmatch(text):
        parts = text.split("/")
    elif text.count(" ") > 2 and _WESTERN_NAMES.fullmatch(text):
        parts = _split_western_names(text, term)
    else:
        return [text]
    return [text] if any(is_corporate_body(part) or re.fullmatch(RANK, part) for part in parts) else parts


@cache
def _label_meanings() -> dict[tuple[str, str], tuple[str, str | None]]:
    """Return the term and the scheme that each label gives, by the term in which it is found and the label."""
    return {
        (found_in, label.replace(" ", "")): (row["term"], row["scheme"] or None)
        for row in table("labels")
        for found_in in row["found_in"].split()
        for label in row["labels"].split(";")
    }


@cache
def _labelled_terms() -> frozenset[str]:
    return frozenset(term for term, _ in _label_meanings())


def _apply_label(statement: Statement) -> Statement | None:
    """Return the statement under the term that its label names, or None if it has no usable label."""
    label = _LABEL.match(statement.value)
    meaning = label and _label_meanings().get((statement.term, (label[1] or label[2]).lower().replace(" ", "")))
    if not label or not meaning:
        return None
    term, scheme = meaning
    value = statement.value[label.end() :]
    if term not in _PROSE_TERMS:
        value = value.rstrip(";；,，。")
        if len(value) > _LONGEST_FIELD and term != "subject":
            return None
    if TERMS[term].element == "date" and not parse_date(value):
        return None
    return Statement(term, value, statement.lang, scheme or statement.scheme)


def _split_fields(statement: Statement) -> list[Statement] | None:
    """Split a value at its labels. One note may hold a whole cover page: "学科专业：基础数学；导师：张三"."""
    whole = _apply_label(statement)
    if whole and whole.term in _PROSE_TERMS:
        return [whole]
    if len(statement.value) > 3 * _LONGEST_FIELD:
        return [whole] if whole else None
    parts = [replace(statement, value=text) for text in _FIELD_BREAK.split(statement.value)]
    if whole and (len(parts) == 1 or not HAN.search(whole.value)) and not any(map(_apply_label, parts[1:])):
        return [whole]
    fields = [_apply_label(part) for part in parts]
    return [field or part for field, part in zip(fields, parts, strict=True)] if any(fields) else None


def _inferred_upstream(name: str, code: str) -> Statement:
    return Statement("discipline", name, scheme="disciplineList", code=code, basis=f"{INFERRED}an upstream record")


def _read_english_path(statement: Statement) -> list[Statement] | None:
    """Recognise a discipline as oaihub writes it for a thesis that is not Chinese."""
    path = statement.value.removesuffix(INFERRED_MARK_IN_ENGLISH)
    if (found := by_english_path().get(path)) is None:
        return None
    if path != statement.value:
        return [_inferred_upstream(found.name, found.code)]
    return [Statement("discipline", found.name, code=found.code)]


def _split_subject(statement: Statement) -> list[Statement] | None:
    if in_english := _read_english_path(statement):
        return in_english
    value = statement.value
    # This is how our own oai_dc carries a discipline.
    name = value.removesuffix(INFERRED_MARK)
    found = match_discipline(name) if "—" in name else []
    if name != value and not found:
        # An inferred category. Matching would take 法学 for the first level of that name.
        found = [discipline for discipline in tree().values() if discipline.name == name]
    if found and [each.name for each in found] == [name]:
        if name == value:
            return [Statement("discipline", value)]
        return [_inferred_upstream(name, found[0].code)]
    return _one_per_value(statement, split_keywords(value, statement.scheme))


def _split_people(statement: Statement) -> list[Statement] | None:
    term, value = statement.term, statement.value
    if (pieces := split_at_identifiers(value)) is not None and not secrecy.find_marks(term, value):
        people = []
        for text, orcid in pieces:
            *others, last = split_names(text, term)
            people += [replace(statement, value=name, orcid=None) for name in others]
            own_orcid = statement.orcid if len(pieces) == 1 and not others else None
            people.append(replace(statement, value=last, orcid=orcid or own_orcid))
        return people
    is_list = value[0] == "[" and value[-1] == "]" and HAN.search(value) and value.count("[") == 1
    names = split_names(re.sub(r"['\"]|(?<=[,，]) ", "", value[1:-1]) if is_list else value, term)
    if len(names) > 1:
        return [replace(statement, value=name, orcid=None) for name in names]
    person = _with_role(statement)
    return [person] if person else None


def _with_role(statement: Statement) -> Statement | None:
    """Return the person in "Doe, Jane, advisor" under the term for that role, or None if no role ends the value."""
    value = statement.value
    if inner := _ROLE_AFTER_SURNAME.search(value):
        value = value.replace(inner[0], "") + inner[0]
    role = _ROLE_AFTER.search(value[-40:])
    if not role or role[0] == value or (" " not in role[0].strip(" ,") and _ROLE_AS_NAME.fullmatch(value)):
        return None
    name = value.removesuffix(role[0])
    if name.count("[") + name.count("(") > name.count("]") + name.count(")"):
        return None
    return replace(statement, term=role.lastgroup or "committeeMember", value=name)


def _read_description(statement: Statement) -> list[Statement] | None:
    """Recognise a note that is only a degree, or only a name with its role."""
    if term := degree_term(statement.value):
        return [Statement(term, statement.value, statement.lang)]
    if len(statement.value) >= _LONGEST_FIELD:
        return None
    lead = _SUPERVISED_BY.match(statement.value)
    person = replace(statement, term="advisor", value=statement.value[lead.end() :]) if lead else _with_role(statement)
    is_person = person and _NAME_BEFORE_ROLE.fullmatch(person.value) and not is_corporate_body(person.value)
    return [person] if person and is_person and not secrecy.find_marks("description", statement.value) else None


def _split_organization(statement: Statement) -> list[Statement] | None:
    parts = _UNIT_AND_DISCIPLINE.fullmatch(statement.value)
    return [replace(statement, value=parts[1]), Statement("discipline", parts[2])] if parts else None


def _one_per_value(statement: Statement, values: list[str]) -> list[Statement] | None:
    return [replace(statement, value=value) for value in values] if len(values) > 1 else None


_SPLITTERS = {
    "subject": _split_subject,
    "discipline": _read_english_path,
    "description": _read_description,
    "organization": _split_organization,
    "grantor": lambda statement: _one_per_value(statement, joint_grantors(statement.value)),
    **dict.fromkeys(PERSON_TERMS, _split_people),
}


def _may_have_label(term: str, value: str) -> bool:
    start = value[:_LONGEST_FIELD]
    if not (":" in start or "：" in start or value[0] in "【[") or value.startswith("http"):
        return False
    # In a short Chinese note the labels may follow a heading.
    return bool(_LABEL.match(value) or (term == "description" and start == value and HAN.match(value)))


def split_statement(statement: Statement) -> list[Statement] | None:
    """Return the statements that a value really holds, not yet normalised, or None if it needs no splitting."""
    term = statement.term
    if term in _labelled_terms() and _may_have_label(term, statement.value) and (fields := _split_fields(statement)):
        return fields
    splitter = _SPLITTERS.get(term)
    return splitter(statement) if splitter else None
