"""Sets the `key` of a source's rules, and leaves the rest of their text as it is."""

import json
import re
import tomllib

from oaipmh.errors import UsageError

_KEY_LINE = re.compile(r"""^[ \t]*(?:key|"key"|'key')[ \t]*=.*\n?""", re.MULTILINE)


def declared_key(rules: str | None) -> str | None:
    key = tomllib.loads(rules or "").get("key")
    return key if isinstance(key, str) else None


def with_key(rules: str | None, column: str) -> str | None:
    """Return the rules with `column` as their key. An empty `column` removes the key."""
    text, column = rules or "", column.strip()
    if (declared_key(text) or "") == column:
        return rules
    if not column.isprintable():
        raise UsageError(
            "import.bad_key_heading",
            "{column!r} cannot be a column's heading. Give the heading on one line.",
            column=column,
        )
    rest = _KEY_LINE.sub("", text, count=1) if declared_key(text) else text
    changed = f"key = {json.dumps(column, ensure_ascii=False)}\n{rest}" if column else rest
    try:
        if tomllib.loads(changed) | {"key": column} == tomllib.loads(text) | {"key": column}:
            return changed
    except tomllib.TOMLDecodeError:
        pass
    raise UsageError(
        "import.key_in_rules",
        "the key in the source's rules cannot be changed from here. Change it in the rules themselves.",
    )
