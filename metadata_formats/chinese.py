"""Folds text for comparison with a vocabulary. Served values are never folded."""

import re
import unicodedata
from collections.abc import Callable
from functools import cache

HAN = re.compile("[\u3400-\u9fff]")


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
