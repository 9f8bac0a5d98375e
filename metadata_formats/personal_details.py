"""Removes e-mail addresses, student numbers and identity numbers from a record. Licences and notes hold them."""

import re

from lxml import etree
from msgspec.structs import replace

from metadata_formats.cleaning import clean
from metadata_formats.readers.identity_numbers import (
    is_identity_number,
    mask_identity_numbers,
    may_have_identity_number,
)
from metadata_formats.record import Record, Statement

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
