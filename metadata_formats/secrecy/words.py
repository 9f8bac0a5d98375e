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


TICK = "[☑☒✓✔√■]"
_BOX = "[□☐☑☒✓✔√■]"
_OPTION = any_of("level", "public")
# The boxes of a form stand all before their options, or all after.
_CHOICES = re.compile(rf"(?P<before>(?:{_BOX} ?{_OPTION} ?){{2,}})|(?:{_OPTION} ?{_BOX} ?){{2,}}")
_ABOUT_FULL_TEXT = re.compile(rf"\((?![^()]*{any_of('level', 'restriction')})[^()]*(?:全文|校园网|校内)[^()]*\)$")


def _only_ticked(choices: re.Match[str]) -> str:
    ticked = re.findall(f"{TICK} ?{_OPTION}" if choices["before"] else f"{_OPTION} ?{TICK}", choices[0])
    return f"{' '.join(ticked)} " if ticked else choices[0]


def fold(text: str) -> str:
    # NFKC would make two full stops of the vertical colon, which Taiwan's input methods offer.
    text = _INVISIBLE.sub("", unicodedata.normalize("NFKC", text.replace("︰", ":"))).translate(_SIMPLIFIED).lower()
    text = re.sub(r"[^\S\n]+", " ", text)
    return (_CHOICES.sub(_only_ticked, text) if "□" in text or "☐" in text else text).strip()


def is_public(level: str) -> bool:
    text = re.sub(TICK, " ", _ABOUT_FULL_TEXT.sub("", fold(level)))
    words = re.findall(r"[^\s()\[\]【】“”\"/.。;,]+", text)
    return "".join(words) in WORDS["public"] or (bool(words) and set(words) <= set(WORDS["public"]))
