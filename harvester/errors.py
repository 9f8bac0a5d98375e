"""The harvester's errors. Each message names the cause, and the remedy if there is one."""

from datetime import datetime

from sickle import oaiexceptions

from oaihub_messages import CodedError, Message


class HarvestError(CodedError):
    """The base of the harvester's own errors."""


class BadAddress(HarvestError, ValueError):
    """The text is not the address of a repository."""


class PageError(HarvestError):
    """One request gave no usable reply; others to the same repository may."""


class BadRequest(PageError):
    """The server refused the arguments with an HTTP status, and no OAI-PMH error."""


class TransientError(PageError):
    """A failure that may be temporary, so the request is worth repeating."""

    #: The seconds that the server asked us to wait, if it did.
    retry_after: float | None = None


class ServerFault(TransientError):
    """HTTP 500. Unlike a timeout or a busy server, it often comes every time that the same request is sent."""


class Unreadable(TransientError):
    """The bytes are not an OAI-PMH response, are cut off, or are beyond repair."""


class LimitExceeded(HarvestError):
    """A reply went past one of the limits in `Options`."""


class AccessRefused(HarvestError):
    """The repository refuses access, or cannot be trusted. A retry will not help."""


class NotOffered(HarvestError):
    """The repository lacks the set or format that was asked for."""


class RetryLater(HarvestError):
    """The repository asked for a longer pause than we wait for."""

    def __init__(self, resume_at: datetime) -> None:
        super().__init__(
            Message(
                "http.retry_later",
                "the repository asked us to come back at {time} UTC",
                time=f"{resume_at:%Y-%m-%d %H:%M}",
            )
        )
        self.resume_at = resume_at


class Stopped(HarvestError):
    """The caller's stop event was set."""

    def __init__(self) -> None:
        super().__init__(Message("run.stopped", "stopped on request; the next harvest resumes here"))


class IncompleteList(HarvestError):
    """There is no proof that the list was read to its end."""


class ProtocolError(PageError):
    """An OAI-PMH error reply. The raised error is also an instance of Sickle's exception for its code."""

    code: str
    #: The repository's clock, in seconds since 1970.
    response_date: int | None = None


_SICKLE_ERRORS = {
    "badArgument": oaiexceptions.BadArgument,
    "badResumptionToken": oaiexceptions.BadResumptionToken,
    "badVerb": oaiexceptions.BadVerb,
    "cannotDisseminateFormat": oaiexceptions.CannotDisseminateFormat,
    "idDoesNotExist": oaiexceptions.IdDoesNotExist,
    "noMetadataFormats": oaiexceptions.NoMetadataFormat,
    "noRecordsMatch": oaiexceptions.NoRecordsMatch,
    "noSetHierarchy": oaiexceptions.NoSetHierarchy,
    "unknown": oaiexceptions.OAIError,
}
_BY_CODE: dict[str, type[ProtocolError]] = {
    code.lower(): type(base.__name__, (ProtocolError, base), {"code": code, "__module__": __name__})
    for code, base in _SICKLE_ERRORS.items()
}


def protocol_error(code: str, text: str) -> ProtocolError:
    error_class = _BY_CODE.get(code.lower(), _BY_CODE["unknown"])
    reply = ": ".join(filter(None, [code, text]))
    if not reply:
        return error_class(Message("oai.unnamed_error", "the repository answered with an error, and did not say which"))
    return error_class(Message("oai.error", "the repository answered {reply}", reply=reply))


def code_of(error: BaseException | None) -> str | None:
    """Return the OAI-PMH error code, or None for any other kind of error."""
    return error.code if isinstance(error, ProtocolError) else None
