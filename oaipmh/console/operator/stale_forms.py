"""Optimistic locking: stops a form from overwriting what someone else changed after it was opened.

The hidden field `opened` holds a fingerprint of each value that the form was first filled with.
"""

import hmac
from collections.abc import Mapping

import msgspec
from flask import current_app, request
from flask_babel import gettext

from oaihub_messages import Message
from oaipmh.console.operator.common import Refusal, typed


def _fingerprint(value: object) -> str:
    """Uses a keyed hash, since a value may be a password."""
    return hmac.new(str(current_app.secret_key).encode(), msgspec.json.encode(value), "sha256").hexdigest()[:24]


def opened_with(values: Mapping[str, object]) -> str:
    """Returns the value of the field `opened`. A form that is shown again keeps its submitted value."""
    if request.method == "POST":
        return typed("opened")
    return " ".join(f"{name}:{_fingerprint(value)}" for name, value in values.items())


def was_opened_with(name: str, value: object) -> bool:
    return f"{name}:{_fingerprint(value)}" in typed("opened").split()


def conflict(field: str, detail: object = "") -> Refusal:
    advice = gettext(
        "Someone else has changed this since you opened the page, so nothing was saved. "
        "Open the page again to see the current values, and repeat your change."
    )
    return Refusal(advice, detail, field, status=409)


def was_edited(name: str, entered: object, stored: object) -> bool:
    """True if the operator changed the field. Raises `Refusal` if someone else has changed it in another way."""
    if entered == stored or was_opened_with(name, entered):
        return False
    if not was_opened_with(name, stored):
        raise conflict(name, Message("form.field_changed", "{name} was changed meanwhile", name=name))
    return True
