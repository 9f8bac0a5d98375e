"""Leaves e-mail addresses, student numbers and identity numbers out of a record. They come in licences and notes."""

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
# A name such as Moodle@FCT or Fe@C.The has no domain, whose last part is all in one case. A web address is kept whole.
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
_GAP = "\0"
_AROUND_GAP = re.compile(r"(?<! ) *+\0(?:[ ,;，；、]*+\0)*+ *+")
_SEPARATOR_TWICE = re.compile(r"[,;，；、] ?\0(?=[,;.，；。])")
_SEPARATORS = " ,;:，；：、"


def _may_have_address(text: str) -> bool:
    return "@" in text or "＠" in text or "at]" in text or "at)" in text or "&#64;" in text or "&#x40;" in text


def _may_have_details(text: str) -> bool:
    has_label = "号" in text or "號" in text or "tudent " in text or "TUDENT " in text
    return has_label or _may_have_address(text) or may_have_identity_number(text)


def _gap(found: re.Match[str]) -> str:
    if found["url"]:
        return found[0]
    return _GAP if found["open"] and found["close"] else f"{found['open'] or ''}{_GAP}{found['close'] or ''}"


def _closed_up(gap: re.Match[str]) -> str:
    before, after = gap.string[gap.start() - 1 : gap.start()], gap.string[gap.end() : gap.end() + 1]
    return " " if " " in gap[0] and before not in "(\n" and after not in ".,;)。，；\n" else ""


def _without_emails(text: str) -> str:
    """The text without its addresses, and without the label and the brackets that belong to each."""
    if not _may_have_address(text):
        return text
    plain = clean(text, keep_lines=True)
    gapped = _ADDRESS.sub(_gap, plain.replace(_GAP, ""))
    if _GAP not in gapped:
        # An address may be in a link, which cleaning drops; but a problem keeps its value as it was sent.
        return text if _ADDRESS.sub(_gap, text) == text else plain
    rest = _AROUND_GAP.sub(_closed_up, _SEPARATOR_TWICE.sub(_GAP, gapped)).strip(_SEPARATORS)
    return rest if any(map(str.isalnum, rest)) else ""


def _without_details(text: str) -> str:
    """Within a longer text a student number keeps its label, which on a cover page ends the field before it."""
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
    """The record without them in its values, wordings, problems and tree. A statement that was only one is gone."""
    texts = [s.value for s in record.statements] + [s.wording for s in record.statements if s.wording]
    if not _may_have_details("\n".join([*texts, *(problem.value for problem in record.problems), record.tree or ""])):
        return record
    statements = [each for each in map(_statement_without_details, record.statements) if each.value]
    problems = [replace(each, value=each.value and (_without_details(each.value) or "***")) for each in record.problems]
    return Record(statements, problems, record.tree and _tree_without_details(record.tree))
