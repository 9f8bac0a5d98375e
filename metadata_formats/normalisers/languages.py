"""Languages as ISO 639-2/B codes (GB/T 4880.2), and xml:lang as BCP 47."""

import re
from functools import lru_cache

from metadata_formats.chinese import fold
from metadata_formats.record import Record, Statement

_TAG = re.compile(r"[A-Za-z]{2,3}(?:-[A-Za-z0-9]{1,8})*")
# A separator inside brackets parts nothing: 中文(简体,繁体).
_SEPARATOR = re.compile(r"[;；,，、/](?![^()]{0,200}\))| and |(?<=^中)(?=英)")
# Everyday names that Unicode's list of language names lacks.
_COMMON_NAMES = {"汉语": "zh", "汉": "zh", "中": "zh", "英": "en", "cn": "zh", "jp": "ja"}


@lru_cache(maxsize=1024)
def language_tag(text: str) -> str | None:
    """A valid xml:lang: en_US becomes en-US."""
    import langcodes

    tag = text.strip().replace("_", "-")
    tag = _COMMON_NAMES.get(tag.lower(), tag)
    if turned := re.fullmatch("(US|GB|CN)-([a-z]{2})", tag):
        tag = f"{turned[2]}-{turned[1]}"
    if not _TAG.fullmatch(tag):
        return None
    valid = next(filter(langcodes.tag_is_valid, (tag, tag.partition("-")[0])), None)
    return langcodes.standardize_tag(valid) if valid else None


def _found(name: str) -> str | None:
    import langcodes

    try:
        return langcodes.find(name).language
    except LookupError:
        return None


def _tag_by_name(name: str) -> str | None:
    # Chinese names a language with 文 or 语 alike.
    tag = _found(name) or _found(re.sub("文$", "语", name))
    # langcodes settles for the first words of a name, which makes "patois de Valbonnais" Jamaican.
    shorter = name.rpartition(" ")[0]
    return None if shorter and _found(shorter) == tag else tag


@lru_cache(maxsize=1024)
def language_code(text: str) -> str | None:
    import langcodes

    name = re.sub(r" ?\(.{0,200}\)$| language$|^[简繁正]体|[简繁]体$", "", fold(text)).strip()
    may_be_a_name = (2 if name.isascii() else 1) < len(name) < 40
    tag = language_tag(name) or (_tag_by_name(name) if may_be_a_name else None)
    try:
        return langcodes.Language.get(tag).to_alpha3(variant="B") if tag else None
    except LookupError:
        return None


def normalise_language(statement: Statement, record: Record) -> list[Statement]:
    found = []
    for text in filter(None, map(str.strip, _SEPARATOR.split(statement.value))):
        if code := language_code(text):
            found.append(
                Statement("language", code, None, "ISO639-2", None, statement.wording if code == text else text)
            )
        else:
            record.report("not a language", Statement("language", text))
    return found
