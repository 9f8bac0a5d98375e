"""Repairs damaged markup in one piece of a page. Each step changes only the damaged spot."""

import re
from collections import Counter
from collections.abc import Callable, Collection
from html import unescape
from html.entities import html5

from harvester.repair.encodings import join_surrogates

_NAME = r"[^\W\d][\w.-]*+(?::[^\W\d][\w.-]*+)?+"
_ATTRIBUTE = rf"""\s++{_NAME}\s*+=\s*+(?:"[^"<]*+"|'[^'<]*+')"""
_TAG = rf"<(?P<open>{_NAME})(?:{_ATTRIBUTE})*+\s*+(?P<empty>/)?>|</(?P<close>{_NAME})\s*+>"
#: CDATA sections and comments, whose content is not markup. An unclosed one ends where the next one opens.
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


def _escape(text: str) -> str:
    return text.replace("<", "&lt;").replace(">", "&gt;")


def drop_declarations(text: str) -> str:
    """Remove the `<?xml ...?>` of a record that was pasted into the page."""
    pattern = rf"(?P<literal>{LITERAL})|\ufeff?<\?xml\s[^<>]*\?>"
    return re.sub(pattern, lambda match: match["literal"] or "", text)


def repair_references(text: str) -> str:
    """Repair references such as `R&D` and `&eacute;`, and join two surrogate references into one character."""

    def repair(match: re.Match[str]) -> str:
        name = match["name"] or ""
        if match["literal"] or name in _PREDEFINED:
            return match[0]
        if match["numbers"]:
            return _repair_numeric_references(match[0])
        if name in html5:
            return "".join(f"&#{ord(character)};" for character in html5[name])
        return "&amp;" + name

    return _REFERENCES.sub(repair, text)


def _repair_numeric_references(references: str) -> str:
    codes = [int(code[1:], 16) if code[0] in "xX" else int(code) for code in re.findall(r"#(\w+)", references)]
    characters = "".join(chr(code) if code <= 0x10FFFF else "\ufffd" for code in codes)
    joined = join_surrogates(characters)
    if joined == characters and not _FORBIDDEN.search(joined) and "X" not in references and max(codes) <= 0x10FFFF:
        return references
    # Forbidden characters are left raw for the next step, which sees their neighbours.
    return "".join(f"&#{ord(character)};" if character in "<>&\"'\r" else character for character in joined)


def drop_control_characters(text: str) -> str:
    """Remove control characters. One that separates two words becomes a space, except in Chinese text."""

    def repair(match: re.Match[str]) -> str:
        # A neighbour may be written as a reference.
        before = unescape(text[max(match.start() - 12, 0) : match.start()])[-1:]
        after = unescape(text[match.end() : match.end() + 12])[:1]
        between_words = (before.isalnum() or before in tuple(".,;:!?)")) and after.isalnum()
        return " " if between_words and min(before, after) < "\u2e80" else ""

    return _FORBIDDEN.sub(repair, text)


def escape_bare_brackets(text: str) -> str:
    """Escape each bracket that does not begin a tag, as in `p < 0.05`."""
    return _BRACKETS.sub(lambda match: _escape(match[0]) if match["bare"] else match[0], text)


def escape_tags_in_text(text: str) -> str:
    """Escape each unpaired tag inside a value, such as `vector<int>` or `<br>`.

    An unpaired tag of the record's own structure is not repaired, so the record is rejected. A guess there could
    move values from one field to another.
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
        if not _is_inside_text(text, tag, follows_text=bool(parts) and position == tag.start()):
            return text
        parts += [text[position : tag.start()], _escape(tag[0])]
        position = tag.end()
    return "".join([*parts, text[position:]])


def _is_inside_text(text: str, tag: re.Match[str], follows_text: bool) -> bool:
    name = tag["open"] or tag["close"]
    before = text[max(tag.start() - 80, 0) : tag.start()].rstrip()
    after_text = follows_text or not before.endswith(">")
    return name.lower() in ("br", "p", "hr", "li") or (":" not in name and after_text and bool(tag["open"]))


def declare_prefixes(text: str, in_scope: Collection[str | None]) -> str:
    """Declare each undeclared prefix on the piece's first element, with its conventional namespace."""
    tags = [tag for tag in _TAGS.finditer(text) if tag["open"]]
    used = {prefix for tag in tags for prefix in re.findall(r"[<\s]([\w.-]+):[\w.-]+(?=\s*=|[\s/>])", tag[0])}
    if not tags:
        return text
    known = {"xml", "xmlns", *in_scope, *re.findall(r"xmlns:([\w.-]+)", tags[0][0])}
    missing = "".join(
        f' xmlns:{prefix}="{_CONVENTIONAL.get(prefix, "urn:oaihub:undeclared")}"' for prefix in sorted(used - known)
    )
    return text[: tags[0].end("open")] + missing + text[tags[0].end("open") :]


#: The repair steps in the order in which they are tried, each with its name for reports.
STEPS: list[tuple[str, Callable[[str], str]]] = [
    ("XML declaration", drop_declarations),
    ("character reference", repair_references),
    ("control character", drop_control_characters),
    ("bare bracket", escape_bare_brackets),
    ("tag within text", escape_tags_in_text),
]
