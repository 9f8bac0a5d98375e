"""Checks a request's arguments against its verb, as the protocol and its schema demand."""

import re
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import NamedTuple

from harvester.datestamps import DAY
from oaipmh.uris import is_uri

_NAME = r"[A-Za-z0-9\-_.!~*'()]+"
_DATE = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}(T[0-9]{2}:[0-9]{2}:[0-9]{2}Z)?")


class OaiError(Exception):
    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code = code


class Signature(NamedTuple):
    required: tuple[str, ...] = ()
    optional: tuple[str, ...] = ()
    resumable: bool = False


_LIST = Signature(("metadataPrefix",), ("from", "until", "set"), resumable=True)
VERBS = {
    "Identify": Signature(),
    "ListMetadataFormats": Signature(optional=("identifier",)),
    "ListSets": Signature(resumable=True),
    "GetRecord": Signature(("identifier", "metadataPrefix")),
    "ListIdentifiers": _LIST,
    "ListRecords": _LIST,
}


def _seconds(text: str) -> int | None:
    try:
        moment = datetime.fromisoformat(text) if _DATE.fullmatch(text) else None
    except ValueError:
        return None
    return None if moment is None else int(moment.replace(tzinfo=UTC).timestamp())


_A_DATE = (lambda text: _seconds(text) is not None, "a real date, as YYYY-MM-DD or YYYY-MM-DDThh:mm:ssZ")
_SYNTAX: dict[str, tuple[Callable[[str], object], str]] = {
    "identifier": (is_uri, "a URI"),
    "metadataPrefix": (re.compile(_NAME).fullmatch, "a prefix such as oai_dc"),
    "set": (re.compile(f"{_NAME}(:{_NAME})*").fullmatch, "a setSpec such as discipline:07"),
    "from": _A_DATE,
    "until": _A_DATE,
    "resumptionToken": (str.isprintable, "printable text"),
}


def _bad(message: str) -> OaiError:
    return OaiError("badArgument", message)


def checked(pairs: Sequence[tuple[str, str]]) -> dict[str, str]:
    """The arguments, verb included, each of which the schema lets us echo."""
    verbs = [value for name, value in pairs if name == "verb"]
    if len(verbs) != 1 or verbs[0] not in VERBS:
        raise OaiError("badVerb", f"Give exactly one verb of: {', '.join(VERBS)}.")
    verb, arguments = verbs[0], dict(pairs)
    if len(arguments) < len(pairs):
        raise _bad("An argument is repeated.")
    signature = VERBS[verb]
    if signature.resumable and "resumptionToken" in arguments:
        signature = Signature(("resumptionToken",))
    allowed = (*signature.required, *signature.optional)
    if unknown := arguments.keys() - {"verb", *allowed}:
        takes = ", ".join(allowed) or "no arguments"
        raise _bad(f"{min(unknown)[:40]!r} is not allowed here; this {verb} request takes {takes}.")
    if missing := [name for name in signature.required if name not in arguments]:
        raise _bad(f"{verb} needs {' and '.join(missing)}.")
    for name in allowed:
        fits, wanted = _SYNTAX[name]
        if name in arguments and not (arguments[name] and fits(arguments[name])):
            raise _bad(f"{name} must be {wanted}.")
    bounds(arguments)
    return arguments


def bounds(arguments: dict[str, str]) -> tuple[int | None, int | None]:
    """Inclusive, in seconds. A day as `until` covers the whole day."""
    first, last = arguments.get("from", ""), arguments.get("until", "")
    if first and last and len(first) != len(last):
        raise _bad("from and until must have the same granularity.")
    if first and last and first > last:
        raise _bad("from is later than until.")
    start, end = _seconds(first), _seconds(last)
    return start, end + DAY - 1 if end is not None and "T" not in last else end
