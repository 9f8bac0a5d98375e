"""Messages for users that carry a code and named values. All three packages use them."""

from collections.abc import Iterable
from functools import reduce
from typing import Any


class Message(str):
    """English text that also has the code and the values from which it was made.

        Message("http.busy", "the server is busy (HTTP {status})", status=503)

    The text is for the command line and the log. Translations and control flow use the code.
    A value that is itself a message, or an error, keeps its own code.
    """

    code: str
    values: dict[str, Any]

    def __new__(cls, code: str, template: str, /, **values: object) -> "Message":
        kept = {name: _plain_value(value) for name, value in values.items()}
        return cls.restore(template.format_map(kept), code, kept)

    @classmethod
    def restore(cls, text: str, code: str = "", values: dict[str, Any] | None = None) -> "Message":
        """Make a message from its stored parts."""
        message = str.__new__(cls, text)
        message.code = code
        message.values = {
            name: cls.restore(**value) if isinstance(value, dict) else value for name, value in (values or {}).items()
        }
        return message

    @classmethod
    def of(cls, cause: object) -> "Message":
        """The message of an error, or the text itself. Any other text becomes a message with no code."""
        if isinstance(cause, CodedError):
            return cause.message
        return cause if isinstance(cause, Message) else cls.restore(str(cause))

    @property
    def codes(self) -> set[str]:
        """This message's code, and the codes of the messages inside it."""
        return {self.code}.union(*(value.codes for value in self.values.values() if isinstance(value, Message)))

    def to_data(self) -> dict[str, Any]:
        """The arguments of `restore`, fit for JSON. It also serves as msgspec's `enc_hook`."""
        values = {name: value.to_data() if isinstance(value, Message) else value for name, value in self.values.items()}
        return {"text": str(self), "code": self.code, "values": values}

    def __reduce__(self) -> tuple[Any, ...]:
        return self.restore, (str(self), self.code, self.values)


class CodedError(Exception):
    """An error that takes the arguments of `Message`, or one finished message or error."""

    def __init__(self, code_or_message: str | Exception, template: str | None = None, /, **values: object) -> None:
        if template is None:
            super().__init__(Message.of(code_or_message))
        else:
            super().__init__(Message(str(code_or_message), template, **values))

    @property
    def message(self) -> Message:
        return Message.of(self.args[0])


def decode_message(_: type, data: str | dict[str, Any]) -> Message:
    """msgspec's `dec_hook` for a field of type `Message`. It also accepts a plain text."""
    return Message.restore(data) if isinstance(data, str) else Message.restore(**data)


def join_messages(messages: Iterable[str]) -> Message:
    """Join one or more messages with semicolons."""
    return Message.of(reduce(lambda a, b: Message("text.joined", "{first}; {second}", first=a, second=b), messages))


def _plain_value(value: object) -> str | int | float:
    if isinstance(value, CodedError):
        return value.message
    return value if isinstance(value, Message | int | float) else str(value)
