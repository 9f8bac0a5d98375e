"""Removes e-mail addresses, student numbers and identity numbers from a record. Licences and notes hold them.

National identity numbers are removed from every field.
"""

import re

from lxml import etree
from msgspec.structs import replace

from metadata_formats.record import Record, Statement
from metadata_formats.text import clean

# Brazil's thesis repositories keep the CPF in a qualifier of creator, which their oai_dc flattens.
_BRAZILIAN = r"(?:CPF:? ?)?[0-9]{3}\.[0-9]{3}\.[0-9]{3}-[0-9]{2}|CPF:? ?[0-9]{11}"
# GB 11643: a district, a birthday, a serial number and a check character.
_CHINESE = r"[1-8][0-9]{5}(?:19|20)[0-9]{2}(?:0[1-9]|1[0-2])[0-3][0-9]{4}[0-9Xx]"
_IDENTITY_NUMBER = re.compile(f"{_BRAZILIAN}|(?P<chinese>{_CHINESE})")
# Not as part of a longer number, a web address or a DOI.
_IDENTITY_NUMBER_IN_TEXT = re.compile(f"(?<![0-9A-Za-z/=._-])(?:{_BRAZILIAN}|{_CHINESE})(?![0-9A-Za-z])")
_LONG_NUMBER = re.compile("[0-9][0-9.]{10}")

_AT = r"(?:[@＠]| ?[\[(]at[\])] ?)"
# The last part of a domain must be all in one case, which excludes Moodle@FCT and Fe@C.The. URLs are kept whole.
_ADDRESS = re.compile(
    r"(?P<url>(?<![A-Za-z])(?:https?|ftp)://[!-~]++)|"
    r"(?:(?:(?i:\be-?mail(?: address)?)|(?:电子|電子|联系|作者)?(?:邮箱|郵箱|信箱)|电子邮件|電子郵件) ?[:：] ?)?"
    r"(?P<open>[(\[<（] ?)?(?:(?i:e-?mail) ?[:：] ?)?(?:mailto:)?"
    rf"(?:(?<![A-Za-z0-9._%+'-])[A-Za-z0-9._%+'-]++|\{{[\w., -]{{1,200}}\}}){_AT}"
    r"(?:[A-Za-z0-9-]{1,63}+\.){1,8}(?:[a-z]{2,24}|[A-Z]{2,24}|Com|Edu|Org|Net|Cn)(?![A-Za-z0-9])"
    r"(?P<close> ?[)\]>）])?"
)
_STUDENT_NUMBER = re.compile(
    r"(?P<label>(?:[学學] {0,3}[号號]|(?i:\bstudent (?:id|no|number)\b\.?)) ?[:：=为為是#]? {0,3})"
    r"[A-Za-z]{0,4}\d[A-Za-z\d-]{4,24}"
)
# Marks where an address was removed, until the punctuation around it is tidied.
_GAP = "\0"
_AROUND_GAP = re.compile(r"(?<! ) *+\0(?:[ ,;，；、]*+\0)*+ *+")
_SEPARATOR_TWICE = re.compile(r"[,;，；、] ?\0(?=[,;.，；。])")
_SEPARATORS = " ,;:，；：、"


def is_identity_number(value: str) -> bool:
    if not 13 < len(value) < 20 or not (number := _IDENTITY_NUMBER.fullmatch(value)):
        return False
    from stdnum.cn import ric

    return not number["chinese"] or ric.calc_check_digit(value) == value[-1].upper()


def may_have_identity_number(text: str) -> bool:
    return _LONG_NUMBER.search(text) is not None


def mask_identity_numbers(text: str) -> str:
    """Replace each identity number in the text with ***."""
    return _IDENTITY_NUMBER_IN_TEXT.sub(lambda match: "***" if is_identity_number(match[0]) else match[0], text)


def _may_have_address(text: str) -> bool:
    return "@" in text or "＠" in text or "at]" in text or "at)" in text or "&#64;" in text or "&#x40;" in text


def _may_have_details(text: str) -> bool:
    has_label = "号" in text or "號" in text or "tudent " in text or "TUDENT " in text
    return has_label or _may_have_address(text) or may_have_identity_number(text)


def _replace_address(match: re.Match[str]) -> str:
    if match["url"]:
        return match[0]
    return _GAP if match["open"] and match["close"] else f"{match['open'] or ''}{_GAP}{match['close'] or ''}"


def _close_gap(gap: re.Match[str]) -> str:
    before, after = gap.string[gap.start() - 1 : gap.start()], gap.string[gap.end() : gap.end() + 1]
    return " " if " " in gap[0] and before not in "(\n" and after not in ".,;)。，；\n" else ""


def _without_emails(text: str) -> str:
    """Remove each e-mail address, with its label and its brackets."""
    if not _may_have_address(text):
        return text
    plain = clean(text, keep_lines=True)
    gapped = _ADDRESS.sub(_replace_address, plain.replace(_GAP, ""))
    if _GAP not in gapped:
        # An address may be in a link, which cleaning drops; but a problem keeps its value as it was sent.
        return text if _ADDRESS.sub(_replace_address, text) == text else plain
    rest = _AROUND_GAP.sub(_close_gap, _SEPARATOR_TWICE.sub(_GAP, gapped)).strip(_SEPARATORS)
    return rest if any(map(str.isalnum, rest)) else ""


def _without_details(text: str) -> str:
    """Remove personal details. In a longer text a student number keeps its label, which ends the field before it."""
    if not _may_have_details(text):
        return text
    if _STUDENT_NUMBER.fullmatch(text.strip()) or is_identity_number(text.strip()):
        return ""
    return mask_identity_numbers(_STUDENT_NUMBER.sub(r"\g<label>***", _without_emails(text)))


def _tree_without_details(tree: str) -> str:
    root = etree.fromstring(tree)
    emptied = set()
    # Children come first, so that a contact that had only an address goes with it.
    for element in reversed(list(root.iter("*"))):
        if element.text and (text := _without_details(element.text)) != element.text:
            element.text = text
            emptied.add(element)
        element.tail = element.tail and _without_details(element.tail)
        for name, value in element.items():
            element.set(name, _without_details(value))
        is_empty = element in emptied and not (element.text or element.tail or len(element))
        if is_empty and (parent := element.getparent()) is not None:
            parent.remove(element)
            emptied.add(parent)
    return etree.tostring(root, encoding="unicode")


def _statement_without_details(statement: Statement) -> Statement:
    wording = _without_details(statement.wording or "") or None
    return replace(statement, value=_without_details(statement.value), wording=wording)


def drop_personal_details(record: Record) -> Record:
    """Return the record without personal details. A statement that held nothing else is dropped."""
    texts = [text for statement in record.statements for text in (statement.value, statement.wording) if text]
    if not _may_have_details("\n".join([*texts, *(problem.value for problem in record.problems), record.tree or ""])):
        return record
    statements = [kept for kept in map(_statement_without_details, record.statements) if kept.value]
    problems = [
        replace(problem, value=problem.value and (_without_details(problem.value) or "***"))
        for problem in record.problems
    ]
    return Record(statements, problems, record.tree and _tree_without_details(record.tree))
