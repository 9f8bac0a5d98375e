"""Keeps secrets out of messages. Servers echo requests in their error pages, and libraries quote addresses."""

import re
from collections.abc import Iterable
from urllib.parse import quote

from oaihub_messages import Message

#: Shorter texts would match ordinary words.
_SHORTEST = 4
#: A message may cut a secret off, so this much of its beginning is enough to hide it.
_TELLING = 8


class Redactor:
    def __init__(self, secrets: Iterable[str]) -> None:
        forms = {form for secret in secrets if len(secret) >= _SHORTEST for form in (secret, quote(secret, safe=""))}
        whole = sorted(forms, key=len, reverse=True)
        cut = [re.escape(each[:_TELLING]) + "".join(f"{re.escape(c)}?+" for c in each[_TELLING:]) for each in whole]
        self._pattern = re.compile("|".join([*map(re.escape, whole), *cut]) or "(?!)")

    def __call__(self, text: str) -> str:
        return self._pattern.sub("***", text)

    def in_message(self, message: Message) -> Message:
        """Redact the text and the values, from which a translation is made."""
        values = dict(message.values)
        for name, value in values.items():
            if isinstance(value, str):
                values[name] = self.in_message(value) if isinstance(value, Message) else self(value)
        return Message.restore(self(message), message.code, values)
