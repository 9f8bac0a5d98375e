"""Keeps secrets out of messages. Servers echo requests in their error pages, and libraries quote addresses."""

import re
from collections.abc import Iterable
from urllib.parse import quote

from oaihub_messages import Message

#: Shorter texts would match ordinary words.
_MIN_SECRET_LENGTH = 4
#: A message may cut a secret short, so any text that starts with this many of its characters is hidden.
_PREFIX_LENGTH = 8


class Redactor:
    def __init__(self, secrets: Iterable[str]) -> None:
        forms = {
            form for secret in secrets if len(secret) >= _MIN_SECRET_LENGTH for form in (secret, quote(secret, safe=""))
        }
        whole = sorted(forms, key=len, reverse=True)
        cut = [
            re.escape(form[:_PREFIX_LENGTH]) + "".join(f"{re.escape(c)}?+" for c in form[_PREFIX_LENGTH:])
            for form in whole
        ]
        self._pattern = re.compile("|".join([*map(re.escape, whole), *cut]) or "(?!)")

    def __call__(self, text: str) -> str:
        return self._pattern.sub("***", text)

    def in_message(self, message: Message) -> Message:
        """Redact the message's text, and also its values, which translations use."""
        values = dict(message.values)
        for name, value in values.items():
            if isinstance(value, str):
                values[name] = self.in_message(value) if isinstance(value, Message) else self(value)
        return Message.restore(self(message), message.code, values)
