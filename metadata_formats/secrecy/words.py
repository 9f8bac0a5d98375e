"""The vocabulary of secrecy marks, and the folded form in which text is compared with it."""

import re
import unicodedata

from metadata_formats.vocabularies import table

WORDS = {row["role"]: row["words"].split(";") for row in table("secrecy")}
# These few are folded here because OpenCC is too slow to run on every abstract.
_SIMPLIFIED = str.maketrans(
    "級機絕絶內開無祕別極類態狀屬況標識論學為資暫緩遲發國業長個",
    "级机绝绝内开无秘别极类态状属况标识论学为资暂缓迟发国业长个",
)
_INVISIBLE = re.compile("[\x00-\x08\x0e-\x1f\x7f-\x9f\xad\u200b-\u200f\u202a-\u202e\u2060\ufeff]")


def any_of(*roles: str) -> str:
    """Cover pages space characters out (机 密), and English labels come in camel case."""
    words = sorted((word for role in roles for word in WORDS[role]), key=len, reverse=True)
    patterns = (word.replace(" ", "[ _-]?") if word.isascii() else " ?".join(word) for word in words)
    return f"(?:{'|'.join(patterns)})"


def fold(text: str) -> str:
    # NFKC would make two full stops of the vertical colon, which Taiwan's input methods offer.
    text = _INVISIBLE.sub("", unicodedata.normalize("NFKC", text.replace("︰", ":"))).translate(_SIMPLIFIED).lower()
    return re.sub(r"[^\S\n]+", " ", text).strip()


def is_public(level: str) -> bool:
    words = re.findall(r"[^\s()\[\]【】“”\"/.。;,]+", fold(level))
    return "".join(words) in WORDS["public"] or (bool(words) and set(words) <= set(WORDS["public"]))
