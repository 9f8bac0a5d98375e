"""Languages as ISO 639-2/B codes (GB/T 4880.2), and xml:lang as BCP 47."""

import re
from functools import lru_cache

from metadata_formats.record import Record, Statement
from metadata_formats.text import fold

_TAG = re.compile(r"[A-Za-z]{2,3}(?:-[A-Za-z0-9]{1,8})*")
# Separates languages, also in 中英, but not inside brackets: 中文(简体,繁体).
_SEPARATOR = re.compile(r"[;；,，、/](?![^()]{0,200}\))| and |(?<=^中)(?=英)")
# Everyday names that Unicode's list of language names lacks.
_COMMON_NAMES = {"汉语": "zh", "汉": "zh", "中": "zh", "英": "en", "cn": "zh", "jp": "ja"}


@lru_cache(maxsize=1024)
def language_tag(text: str) -> str | None:
    """Return a valid xml:lang, or None: en_US becomes en-US."""
    import langcodes

    tag = text.strip().replace("_", "-")
    tag = _COMMON_NAMES.get(tag.lower(), tag)
    if inverted := re.fullmatch("(US|GB|CN)-([a-z]{2})", tag):
        tag = f"{inverted[2]}-{inverted[1]}"
    if not _TAG.fullmatch(tag):
        return None
    valid = next(filter(langcodes.tag_is_valid, (tag, tag.partition("-")[0])), None)
    return langcodes.standardize_tag(valid) if valid else None


def _look_up(name: str) -> str | None:
    import langcodes

    try:
        return langcodes.find(name).language
    except LookupError:
        return None


def _tag_by_name(name: str) -> str | None:
    # Chinese names a language with 文 or 语 alike.
    tag = _look_up(name) or _look_up(re.sub("文$", "语", name))
    # langcodes accepts a match on the first words of a name, and so reads "patois de Valbonnais" as Jamaican.
    shorter = name.rpartition(" ")[0]
    return None if shorter and _look_up(shorter) == tag else tag


@lru_cache(maxsize=1024)
def language_code(text: str) -> str | None:
    """Return the ISO 639-2/B code for a language's tag or name, or None."""
    import langcodes

    name = re.sub(r" ?\(.{0,200}\)$| language$|^[简繁正]体|[简繁]体$", "", fold(text)).strip()
    may_be_a_name = (2 if name.isascii() else 1) < len(name) < 40
    tag = language_tag(name) or (_tag_by_name(name) if may_be_a_name else None)
    try:
        return langcodes.Language.get(tag).to_alpha3(variant="B") if tag else None
    except LookupError:
        return None


def normalise_language(statement: Statement, record: Record) -> list[Statement]:
    languages = []
    for text in filter(None, map(str.strip, _SEPARATOR.split(statement.value))):
        if code := language_code(text):
            wording = statement.wording if code == text else text
            languages.append(Statement("language", code, scheme="ISO639-2", wording=wording))
        else:
            record.report("not a language", Statement("language", text))
    return languages
