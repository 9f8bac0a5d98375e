"""Errors that a user can act on. Each message gives the cause and the remedy."""

from oaihub_messages import CodedError


class OaihubError(CodedError):
    """The work failed."""

    exit_status = 1


class UsageError(OaihubError):
    """The arguments or the settings are wrong."""

    exit_status = 2


class Busy(OaihubError):
    """Someone else holds a lock that the work needs."""


class Unavailable(OaihubError):
    """The database or its disk has failed. The work is worth trying again."""


class Superseded(OaihubError):
    """This process sent no heartbeat for so long that another has taken over its work."""
