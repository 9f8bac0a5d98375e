"""Mends damaged markup in one piece of a page. Each step changes only the damaged spot."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from html import unescape
from html.entities import html5

from harvester.repair.encodings import join_surrogates

_NAME = r"[^\W\d][\w.-]*+(?::[^\W\d][\w.-]*+)?+"
_ATTRIBUTE = rf"""\s++{_NAME}\s*+=\s*+(?:"[^"<]*+"|'[^'<]*+')"""
_TAG = rf"<(?P<open>{_NAME})(?:{_ATTRIBUTE})*+\s*+(?P<empty>/)?>|</(?P<close>{_NAME})\s*+>"
#: CDATA and comments, where markup means nothing. One that is never closed ends at the next that opens.
LITERAL = r"<!\[CDATA\[(?:(?!<!\[CDATA\[|\]\]>)[\s\S])*+\]\]>|<!--(?:(?!<!--|-->)[\s\S])*+-->"
_SKIP = rf"(?P<literal>{LITERAL}|<\?{_NAME}(?:\s[^<>]*)?\?>)"
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]+")
_REFERENCES = re.compile(
    rf"{_SKIP}|(?P<numbers>(?:&#(?:[0-9]{{1,8}}|[xX][0-9a-fA-F]{{1,8}});)++)|&(?P<name>\w{{1,40}};)?"
)
_BRACKETS = re.compile(rf"{_SKIP}|{_TAG}|(?P<bare><(?!!\[CDATA\[)|\]\]>)")
_TAGS = re.compile(rf"{_SKIP}|{_TAG}")
_PREDEFINED = {"amp;", "lt;", "gt;", "quot;", "apos;"}
_CONVENTIONAL = {
    "dc": "http://purl.org/dc/elements/1.1/",
    "dcterms": "http://purl.org/dc/terms/",
    "oai_dc": "http://www.openarchives.org/OAI/2.0/oai_dc/",
    "xsi": "http://www.w3.org/2001/XMLSchema-instance",
}


def _escaped(text: str) -> str:
    return text.replace("<", "&lt;").replace(">", "&gt;")


def drop_declarations(text: str) -> str:
    """A record pasted into the page with its own `<?xml ...?>`."""
    pattern = rf"(?P<literal>{LITERAL})|\ufeff?<\?xml\s[^<>]*\?>"
    return re.sub(pattern, lambda match: match["literal"] or "", text)


def mend_references(text: str) -> str:
    """`R&D` and `&eacute;` become what was meant; two surrogate references become one character."""

    def mend(match: re.Match[str]) -> str:
        name = match["name"] or ""
        if match["literal"] or name in _PREDEFINED:
            return match[0]
        if match["numbers"]:
            return _numbered(match[0])
        if name in html5:
            return "".join(f"&#{ord(character)};" for character in html5[name])
        return "&amp;" + name

    return _REFERENCES.sub(mend, text)


def _numbered(references: str) -> str:
    codes = [int(code[1:], 16) if code[0] in "xX" else int(code) for code in re.findall(r"#(\w+)", references)]
    characters = "".join(chr(code) if code <= 0x10FFFF else "\ufffd" for code in codes)
    joined = join_surrogates(characters)
    if joined == characters and not _FORBIDDEN.search(joined) and "X" not in references and max(codes) <= 0x10FFFF:
        return references
    # Forbidden characters are left raw for the next step, which sees their neighbours.
    return "".join(f"&#{ord(each)};" if each in "<>&\"'\r" else each for each in joined)


def drop_control_characters(text: str) -> str:
    """Removed; a space stays where one parted two words. Chinese has no spaces to keep."""

    def mend(match: re.Match[str]) -> str:
        # A neighbour may be written as a reference.
        before = unescape(text[max(match.start() - 12, 0) : match.start()])[-1:]
        after = unescape(text[match.end() : match.end() + 12])[:1]
        parted = (before.isalnum() or before in tuple(".,;:!?)")) and after.isalnum()
        return " " if parted and min(before, after) < "\u2e80" else ""

    return _FORBIDDEN.sub(mend, text)


def escape_bare_brackets(text: str) -> str:
    """`p < 0.05`: a bracket that begins no tag."""
    return _BRACKETS.sub(lambda match: _escaped(match[0]) if match["bare"] else match[0], text)


def escape_tags_in_text(text: str) -> str:
    """`vector<int>` or `<br>` within a value: a plain tag with no partner, beside text.

    An unpaired tag of the record's own structure is left, and the record is rejected, since guessing
    there would move values from one field to another.
    """
    stack: list[re.Match[str]] = []
    open_names: Counter[str] = Counter()
    unpaired = []
    for tag in _TAGS.finditer(text):
        if tag["open"] and not tag["empty"]:
            stack.append(tag)
            open_names[tag["open"]] += 1
        elif tag["close"] and not open_names[tag["close"]]:
            unpaired.append(tag)
        elif tag["close"]:
            while (opened := stack.pop())["open"] != tag["close"]:
                open_names[opened["open"]] -= 1
                unpaired.append(opened)
            open_names[tag["close"]] -= 1
    parts: list[str] = []
    position = 0
    for tag in sorted(unpaired, key=re.Match.start):
        if not _stands_in_text(text, tag, follows_text=bool(parts) and position == tag.start()):
            return text
        parts += [text[position : tag.start()], _escaped(tag[0])]
        position = tag.end()
    return "".join([*parts, text[position:]])


def _stands_in_text(text: str, tag: re.Match[str], follows_text: bool) -> bool:
    name = tag["open"] or tag["close"]
    before = text[max(tag.start() - 80, 0) : tag.start()].rstrip()
    after_text = follows_text or not before.endswith(">")
    return name.lower() in ("br", "p", "hr", "li") or (":" not in name and after_text and bool(tag["open"]))


def declare_prefixes(text: str, in_scope: Collection[str | None]) -> str:
    """A prefix that nothing declares gets its conventional namespace, on the piece's first element."""
    tags = [tag for tag in _TAGS.finditer(text) if tag["open"]]
    used = {prefix for tag in tags for prefix in re.findall(r"[<\s]([\w.-]+):[\w.-]+(?=\s*=|[\s/>])", tag[0])}
    if not tags:
        return text
    known = {"xml", "xmlns", *in_scope, *re.findall(r"xmlns:([\w.-]+)", tags[0][0])}
    missing = "".join(
        f' xmlns:{prefix}="{_CONVENTIONAL.get(prefix, "urn:oaihub:undeclared")}"' for prefix in sorted(used - known)
    )
    return text[: tags[0].end("open")] + missing + text[tags[0].end("open") :]


#: In the order in which they are tried, each with its name in reports.
STEPS: list[tuple[str, Callable[[str], str]]] = [
    ("XML declaration", drop_declarations),
    ("character reference", mend_references),
    ("control character", drop_control_characters),
    ("bare bracket", escape_bare_brackets),
    ("tag within text", escape_tags_in_text),
]
