"""Writes a change of a source's settings to the log of changes, without its secrets."""

import msgspec

from oaipmh.sources.config import mask_secrets
from oaipmh.store import Writer, change_log
from oaipmh.store.sources import Config

_HIDDEN = "***"
#: Long texts, of which only the lines that differ are logged.
_TEXTS = ("rules", "xslt")


def _shown(name: str, config: Config) -> dict[str, object]:
    return msgspec.structs.asdict(mask_secrets(name, config)) | {
        "password": config.password and _HIDDEN,
        "headers": [f"{header}: {_HIDDEN}" for header in config.headers],
    }


def _lines_only_in(text: str | None, other: str | None) -> str:
    known = set((other or "").splitlines())
    return "\n".join(line for line in (text or "").splitlines() if line not in known)


def _action(fields: list[str], new: Config) -> str:
    if fields == ["paused"]:
        return "paused" if new.paused else "resumed"
    return "rules" if fields == ["rules"] else "edited"


def log_settings(writer: Writer, name: str, old: Config, new: Config, action: str | None = None) -> None:
    """Log the fields that differ. Without an `action`, they decide what the change is called."""
    fields = [field for field in Config.__struct_fields__ if getattr(old, field) != getattr(new, field)]
    if not (fields or action):
        return
    before, after = _shown(name, old), _shown(name, new)
    for field in fields:
        if field in _TEXTS:
            texts = getattr(old, field), getattr(new, field)
            before[field], after[field] = _lines_only_in(*texts), _lines_only_in(*reversed(texts))
        elif before[field] == after[field]:
            # Only a secret has changed.
            before[field], after[field] = _HIDDEN, f"{_HIDDEN}*"
    change_log.add(writer, action or _action(fields, new), name, source=name, old=before, new=after)
