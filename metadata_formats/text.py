"""Cleans text for serving, and folds and splits it for comparison.

Cleaning removes markup, entities and encoding faults, without altering formulas or names. Folding removes differences
of width, case, accents and script. Served values are never folded.
"""

import html
import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from html.entities import html5

from metadata_formats.xml_text import FORBIDDEN

_BLOCKS = "p|div|li|ul|ol|h[1-6]|blockquote"
_INLINE = "i|b|u|a|em|strong|span|font|small|italic|bold"
_ATTRIBUTES = r"""(?:\s+[\w:-]+\s*=\s*(?:"[^"<>]*"|'[^'<>]*'|[^\s"'<>]+))*"""
_TAG = re.compile(rf"</?(?:(?P<block>br|{_BLOCKS})|(?P<inline>{_INLINE})){_ATTRIBUTES}\s*/?>", re.IGNORECASE)
_SCRIPT = re.compile(r"<(sub|sup)>([^<>]*)</\1>", re.IGNORECASE)
_PLAIN = "0123456789+-−=()"
_SCRIPTS = {"sub": ("_", "₀₁₂₃₄₅₆₇₈₉₊₋₋₌₍₎"), "sup": ("^", "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁻⁼⁽⁾")}
_ENTITY = re.compile(r"&(?:#\d{1,7}|#[xX][0-9a-fA-F]{1,6}|(?P<name>\w{2,31}));")

# Windows-1252 as browsers read it: its five gaps pass through as control characters.
_BYTE_OF = {ord(bytes([byte]).decode("cp1252", "ignore") or chr(byte)): byte for byte in range(0x80, 0xA0)}
# The whole text must decode as UTF-8, so it is enough to test the first character outside ASCII.
_DECODED_TWICE = re.compile(f"[\x00-\x7f]*+[Â-ô][\x80-\xbf{''.join(map(chr, _BYTE_OF))}]")
# GB 2312 read as Latin-1: only byte pairs, with four common characters in a row. No European text looks like that.
_GB2312_PAIRS = re.compile("(?:[\x00-\x7f]++|[\xa1-\xf7][\xa1-\xfe])*+")
_COMMON_GB2312 = re.compile("(?:[\xb0-\xd7][\xa1-\xfe]){4}")
# Only a letter with its marks is composed: NFC of a whole text would also replace variant characters in Chinese names.
_DECOMPOSED = re.compile("[^\\W\\d\u2100-\u214f\uf900-\ufaff][\u0300-\u036f\u3099\u309a]+|[\u1100-\u11ff]{2,}")
_SIMPLE_CHINESE = re.compile("[\u4e00-\u9fa5A-Za-z0-9，。、；：（）《》“”,.()-]++")
_INVISIBLE = re.compile("[\x7f-\x9f\u200b\ufeff]")

HAN = re.compile("[\u3400-\u9fff]")

# Thai, 々 and 〇, kana, Han and Hangul.
_UNSPACED = "\u0e01-\u0e4e\u3005\u3007\u3041-\u30fa\u30fc\u3400-\u9fff\uac00-\ud7a3\U00020000-\U000323af"
_RUNS = re.compile(rf"([{_UNSPACED}]+)|([^\W_{_UNSPACED}]+)")
_GAP = re.compile(rf"(?<=[{_UNSPACED}])[ \u3000]+(?=[{_UNSPACED}])")
_ACCENTS = re.compile("[\u0300-\u036f]")
_STROKED = str.maketrans("øłđı", "oldi")


def repair_encoding(text: str) -> str:
    """Undo UTF-8 or GB 2312 that was read as Latin-1: "InformaciÃ³n" becomes "Información"."""
    while not text.isascii() and _DECODED_TWICE.match(text):
        try:
            text = text.translate(_BYTE_OF).encode("latin-1").decode("utf-8")
        except UnicodeError:
            break
    if not text.isascii() and _GB2312_PAIRS.fullmatch(text) and _COMMON_GB2312.search(text):
        with suppress(UnicodeError):
            return text.encode("latin-1").decode("gb2312")
    return text


def _replace_script(match: re.Match[str]) -> str:
    sign, forms = _SCRIPTS[match[1].lower()]
    if match[2] in ("st", "nd", "rd", "th", "®", "™"):
        return match[2]
    if set(match[2]) <= set(_PLAIN):
        return match[2].translate(str.maketrans(_PLAIN, forms))
    return f"{sign}{{{match[2]}}}"


def _without_markup(text: str) -> str:
    # A tag that is never closed is more likely mathematics or code: <p>, vector<a>.
    closed = {"br", *re.findall(r"</(\w+)", text.lower())}

    def replacement(tag: re.Match[str]) -> str:
        if (tag["block"] or tag["inline"]).lower() not in closed:
            return tag[0]
        return "\n" if tag["block"] else ""

    return _SCRIPT.sub(_replace_script, _TAG.sub(replacement, text))


def _replace_entity(entity: re.Match[str]) -> str:
    return html.unescape(entity[0]) if not entity["name"] or f"{entity['name']};" in html5 else entity[0]


def _normalise_spaces(text: str, keep_lines: bool) -> str:
    lines = text.splitlines() if keep_lines else [text]
    if "  " not in text and all(map(str.isprintable, lines)):
        # Splitting a long abstract into words is slow, and seldom needed.
        return "\n".join(filter(None, map(str.strip, lines)))
    if keep_lines and "\t" in text:
        # A table of contents sets its page numbers off with tabs.
        rows = ([" ".join(cell.split()) for cell in line.split("\t")] for line in lines)
        text = "\n".join(filter(None, ("\t".join(filter(None, row)) for row in rows)))
    else:
        text = "\n".join(filter(None, [" ".join(line.split()) for line in lines]))
    if text.replace("\n", "").isprintable():
        return text
    visible = _INVISIBLE.sub("", FORBIDDEN.sub("", text))
    return text if visible == text else _normalise_spaces(visible, keep_lines)


def _is_plain(text: str) -> bool:
    """True if there is nothing to clean except white space at the ends."""
    return "&" not in text and "<" not in text and "\n" not in text and "  " not in text and text.isprintable()


def is_clean(text: str) -> bool:
    """True if a quick test shows that the text needs no decoding, cleaning or composing."""
    if text.isascii():
        return _is_plain(text) and text == text.strip()
    return _SIMPLE_CHINESE.fullmatch(text) is not None


def compose_accents(text: str) -> str:
    """Compose each letter and its accents into one character. macOS saves them separately."""
    if unicodedata.is_normalized("NFC", text):
        return text
    return _DECOMPOSED.sub(lambda letter: unicodedata.normalize("NFC", letter[0]), text)


def clean(text: str, keep_lines: bool = False) -> str:
    """Remove HTML, entities, control characters and surplus white space."""
    if _is_plain(text):
        return text.strip()
    # Sources escape markup twice or more; the bound keeps a hostile value cheap.
    for _ in range(8):
        text = _normalise_spaces(text, keep_lines)
        plain = _ENTITY.sub(_replace_entity, text) if "&" in text else text
        plain = _without_markup(plain) if "<" in plain else plain
        if plain == text:
            return text
        text = plain
    return _normalise_spaces(text, keep_lines)


@cache
def _simplifier() -> Callable[[str], str]:
    import opencc

    convert: Callable[[str], str] = opencc.OpenCC("t2s").convert
    return convert


def fold(text: str) -> str:
    """Convert to half-width forms and simplified characters: 基礎數學（０７） becomes 基础数学(07)."""
    text = unicodedata.normalize("NFKC", text)
    if not HAN.search(text):
        return text
    # OpenCC works on C strings in UTF-8, which hold neither NUL nor a lone surrogate.
    return _simplifier()(text.replace("\0", "").encode(errors="ignore").decode())


def _unaccented(word: str) -> str:
    return _ACCENTS.sub("", unicodedata.normalize("NFD", word)).translate(_STROKED)


def runs(text: str) -> list[tuple[str, str]]:
    """Fold a text, and split it as `split_folded` does."""
    return split_folded(fold(text))


def split_folded(text: str) -> list[tuple[str, str]]:
    """Split folded text into pairs: (run, "") for a run of a script without spaces, and ("", word) for a word."""
    pairs: list[tuple[str, str]] = _RUNS.findall(_ACCENTS.sub("", text.casefold()))
    return [(run, word if word.isascii() else _unaccented(word)) for run, word in pairs]


def remove_padding(text: str) -> str:
    """Remove the spaces inside unspaced scripts. Two-character names are padded, and titles keep their line breaks."""
    return _GAP.sub("", text)
