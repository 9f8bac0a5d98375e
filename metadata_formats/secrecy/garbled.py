"""Finds Chinese words that were decoded in the wrong encoding, and reads the text around them again.

A source may have garbled a text before it sent it, and a page may have too little text to show its true encoding.
机密 then arrives as »úÃÜ, 儂躇, 诀盞 or 鏈哄瘑.
"""

import re
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import groupby

_LATIN = "latin-1"
_ASCII = bytes(range(128))
#: Pairs of the true encoding and the one in which the bytes were read.
_MISREADINGS = (
    ("gb18030", _LATIN),
    ("cp950", _LATIN),
    ("utf-8", _LATIN),
    ("gb18030", "cp950"),
    ("cp950", "gb18030"),
    ("utf-8", "gb18030"),
    ("utf-8", "cp950"),
)
#: What a decoder puts in place of bytes that it cannot read.
LOST = "\ufffd"
# Windows-1252 has signs where Latin-1 has control characters, and five gaps.
_SIGNS = {chr(byte): bytes([byte]).decode("cp1252", "ignore") for byte in range(0x80, 0xA0)}
_TO_WINDOWS, _WITHOUT_CONTROLS = str.maketrans(_SIGNS), str.maketrans(dict.fromkeys(_SIGNS))
_FROM_WINDOWS = str.maketrans({sign: control for control, sign in _SIGNS.items() if sign})


def without_ascii(text: str) -> str:
    return text.encode(errors="ignore").translate(None, _ASCII).decode()


def has_lost_word(text: str) -> bool:
    """True if a whole word may be lost: two characters in a row were replaced, by a decoder or with question marks."""
    # A search for one character is many times faster than one for two.
    return (LOST in text and LOST * 2 in text) or ("?" in text and "??" in text)


def _garble(word: str, true: str, wrong: str) -> list[str]:
    """Return what the word can become, except forms in which nothing of it is left."""
    data = word.encode(true, "ignore")
    if data.decode(true) != word:
        return []
    if wrong == _LATIN:
        text = data.decode(_LATIN)
        forms = [text, text.translate(_TO_WINDOWS), text.translate(_WITHOUT_CONTROLS), data.decode("cp1252", "replace")]
    else:
        # A character of UTF-8 has three bytes, so the word's first and last byte may pair with a neighbour's.
        parts = (data, data[1:]) if true == "utf-8" else (data,)
        # GB 18030 maps the gaps of GBK to private characters. Other decoders lose them.
        codecs = (wrong, "gbk") if wrong == "gb18030" else (wrong,)
        forms = [part[: len(part) // 2 * 2].decode(codec, "replace") for part in parts for codec in codecs]
    return [form for form in forms if not form.replace(LOST, "").isascii()]


def _decode_again(text: str, true: str, wrong: str) -> str:
    text = text.replace(LOST, "?")
    if wrong == _LATIN:
        data = text.translate(_FROM_WINDOWS).encode(_LATIN, "replace")
    else:
        # Windows reads the byte 0x80 as the euro sign in GBK.
        data = b"\x80".join(part.encode(wrong, "replace") for part in text.split("€"))
    return data.decode(true, "ignore")


def _words_by_form(words: Iterable[str]) -> dict[tuple[str, str], dict[str, str]]:
    """Return, for each misreading, the word that each garbled form stands for."""
    words = sorted(words)
    return {pair: {form: word for word in words for form in _garble(word, *pair)} for pair in _MISREADINGS}


def _any_form(forms: Iterable[str]) -> re.Pattern[str]:
    """Return a pattern for the forms, longest first. They are grouped by their first character, for speed."""
    groups = groupby(sorted(forms, key=lambda form: (form[0], -len(form))), key=lambda form: form[0])
    branches = (f"{re.escape(first)}(?:{'|'.join(re.escape(form[1:]) for form in group)})" for first, group in groups)
    return re.compile(f"({'|'.join(branches)})")


class GarbledWords:
    """A few `telltales` show quickly that a text is garbled. Only then is it searched for all the `words`."""

    def __init__(self, telltales: Iterable[str], words: Iterable[str]) -> None:
        self._telltales, self._words = set(telltales), set(words)

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        """A pattern for any garbled telltale, in a text from which ASCII is removed for speed."""
        return _any_form({without_ascii(form) for forms in _words_by_form(self._telltales).values() for form in forms})

    @cached_property
    def _forms(self) -> dict[tuple[str, str], dict[str, str]]:
        return _words_by_form(self._telltales | self._words)

    def readings(self, text: str) -> Iterator[str]:
        """Yield the text as it was written, once for each misreading that explains a word in it."""
        if text.isascii() or not self.pattern.search(without_ascii(text)):
            return
        for pair, words in self._forms.items():
            if forms := [form for form in words if form in text]:
                # The words are put back from the table, since some of their bytes may have been lost.
                parts = _any_form(forms).split(text)
                yield "".join(words.get(part) or _decode_again(part, *pair) for part in parts)
