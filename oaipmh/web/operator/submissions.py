"""Makes sure that a submitted form is carried out once, and is not lost when the session has ended.

A double click sends a form twice, and the browser shows only the second answer. So the session remembers its last
change, and a repeat gets the same answer. It is kept in the store, because the repeat may reach another web worker.
"""

import hashlib
import secrets
import time
from contextlib import suppress

import msgspec
from flask import Response, abort, flash, g, get_flashed_messages, request, session

from oaipmh.accounts.passwords import digest
from oaipmh.errors import Busy, Unavailable
from oaipmh.store import accounts
from oaipmh.web.operator import background
from oaipmh.web.operator.permissions import store

_POLL_SECONDS = 0.05
_PASSWORD_FIELDS = ("current", "password", "again")


class _Answer(msgspec.Struct):
    status: int
    location: str
    messages: list[str]


def page_id() -> str:
    """Return a random value for the forms of this page. It tells a repeat from the same action on a later page."""
    value: str = g.setdefault("page_id", secrets.token_hex(8))
    return value


def answer_to_repeat() -> Response | None:
    """Return the earlier answer if this form was just carried out. Otherwise note that it is being carried out now."""
    if not request.form.get("page_id"):
        return None
    sent = request.full_path, list(request.form.items(multi=True))
    key, own = hashlib.sha256(msgspec.json.encode(sent)).hexdigest(), digest(session["token"])
    # If the process that has the first request was killed, no answer ever comes.
    deadline = time.monotonic() + 2 * background.WORK_TIMEOUT
    while True:
        with store().write() as writer:
            last_key, stored = accounts.last_submission(writer.connection, own)
            if last_key != key or (stored is None and time.monotonic() > deadline):
                accounts.begin_submission(writer.connection, own, key)
                g.submission = own, key
                return None
        if stored:
            answer = msgspec.json.decode(stored, type=_Answer)
            for message in dict.fromkeys([*_take_messages(), *answer.messages]):
                flash(message)
            return Response(status=answer.status, headers={"Location": answer.location})
        time.sleep(_POLL_SECONDS)


def _take_messages() -> list[str]:
    return list(map(str, get_flashed_messages()))


def remember_answer(response: Response) -> Response:
    """Remember the answer to a change, which is always a redirect. A preview or a refused form may be sent again."""
    if submission := g.pop("submission", None):
        (own, key), stored = submission, None
        if response.location:
            answer = _Answer(response.status_code, response.location, _take_messages())
            for message in answer.messages:
                flash(message)
            stored = msgspec.json.encode(answer).decode()
        # The change is made, so its answer must be sent even if it cannot be remembered.
        with suppress(Busy, Unavailable), store().write() as writer:
            accounts.end_submission(writer.connection, own, key, stored)
    return response


class UnsentForm(msgspec.Struct):
    """A form that came after its session had ended. It passes through the sign-in page in a hidden field."""

    #: Relative to the operator pages.
    action: str
    fields: list[tuple[str, str]]
    #: The password fields that were filled in. A password is never written into a page, so it is asked for again.
    passwords: list[str]

    @classmethod
    def of_request(cls) -> "UnsentForm":
        passwords = [name for name in _PASSWORD_FIELDS if request.form.get(name)]
        left_out = {"csrf_token", "page_id", *passwords}
        fields = [(name, value) for name, value in request.form.items(multi=True) if name not in left_out]
        return cls(request.full_path.removeprefix("/operator/").removesuffix("?"), fields, passwords)

    @classmethod
    def decode(cls, text: str) -> "UnsentForm":
        try:
            return msgspec.json.decode(text, type=cls)
        except msgspec.DecodeError:
            abort(400)

    def encode(self) -> str:
        return msgspec.json.encode(self).decode()
