"""The forms of the operator pages.

A form must not overwrite what someone else changed after it was opened. So its hidden field `opened` holds a
fingerprint of each value that it was first filled with (optimistic locking).
"""

import hmac
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

import msgspec
from flask import current_app, request
from flask_babel import gettext
from flask_babel import lazy_gettext as _
from flask_wtf import FlaskForm
from flask_wtf.file import FileField, FileRequired
from wtforms import (
    BooleanField,
    Field,
    HiddenField,
    SelectChoice,
    SelectField,
    SelectMultipleField,
    StringField,
    ValidationError,
)
from wtforms.widgets import PasswordInput, TextArea

from harvester.urls_and_redaction import public_url
from oaihub_messages import Message
from oaipmh.errors import UsageError
from oaipmh.jobs.cron import fault_in, next_time
from oaipmh.sources.config import Access, NeedsCommand, check_name, set_in
from oaipmh.web.operator.refusals import Refusal, translated
from oaipmh.web.operator.view_helpers import clean_text, request_value

_CRON_TEMPLATES = {
    "hourly": "{minute} * * * *",
    "daily": "{minute} {hour} * * *",
    "weekly": "{minute} {hour} * * {weekday}",
    "monthly": "{minute} {hour} 1 * *",
}
_CRON_FIELDS = {"minute": r"(?P<minute>\d\d?)", "hour": r"(?P<hour>\d\d?)", "weekday": "(?P<weekday>[0-6])"}
FREQUENCIES = {
    "nightly": _("Every night, at an automatic time"),
    "daily": _("Every day"),
    "weekly": _("Every week"),
    "monthly": _("On the first of each month"),
    "hourly": _("Every hour"),
    "cron": _("Custom (cron line)"),
}
_ACCESS_STATUSES = {
    "": _("No default"),
    "open": _("Open access"),
    "embargoed": _("Embargoed"),
    "restricted": _("Restricted access"),
    "metadata-only": _("Metadata only"),
}
_WEEKDAYS = (_("Monday"), _("Tuesday"), _("Wednesday"), _("Thursday"), _("Friday"), _("Saturday"), _("Sunday"))


class Schedule(NamedTuple):
    """A cron line, split into the fields of the form."""

    #: A key of `FREQUENCIES`.
    every: str = "nightly"
    time: str = "02:00"
    weekday: str = "1"
    cron: str = ""

    @classmethod
    def from_cron(cls, line: str | None) -> "Schedule":
        if line is None:
            return cls()
        for every, template in _CRON_TEMPLATES.items():
            if match := re.fullmatch(template.replace("*", r"\*").format_map(_CRON_FIELDS), line):
                parts = {"hour": "0", "weekday": "1"} | match.groupdict()
                return cls(every, f"{parts['hour']:0>2}:{parts['minute']:0>2}", parts["weekday"], line)
        return cls("cron", cron=line)

    def to_cron(self) -> str | None:
        """Return None for the default schedule."""
        if self.every not in _CRON_TEMPLATES:
            return None if self.every == "nightly" else self.cron
        hour, _, minute = self.time.partition(":")
        return _CRON_TEMPLATES[self.every].format(minute=int(minute[:2]), hour=int(hour), weekday=int(self.weekday))


class TextField(StringField):
    """A field whose data is always a string, without control characters."""

    data: str

    def process(self, *arguments: Any, **keywords: Any) -> None:
        super().process(*arguments, **keywords)
        self.data = clean_text(self.data or "", strip=not isinstance(self.widget, PasswordInput))


class AddressField(TextField):
    """Shows `fallback` in place of an address that contains a secret."""

    fallback = ""

    def _value(self) -> str:
        with suppress(ValueError):
            if self.data and "@" not in self.data and self.data.count("=") == public_url(self.data).count("="):
                return self.data
        return self.fallback


def _validate_source_name(form: FlaskForm, field: TextField) -> None:
    try:
        check_name(field.data)
    except UsageError:
        message = gettext("The short name may have up to 64 Latin letters, digits, dots, dashes and underscores.")
        raise ValidationError(message) from None


class Form(FlaskForm):  # type: ignore[misc]
    class Meta:
        # `access` checks the token of every request, including those that have no form class.
        csrf = False

    #: The value of the button that was pressed.
    do = TextField()
    opened = HiddenField()

    def __init__(self, initial: Mapping[str, object] | None = None, **options: Any) -> None:
        """`initial` fills the form when it is first shown. A submitted form has only what was sent."""
        super().__init__(data=None if request.method == "POST" else initial, **options)

    def require_valid(self, *fields: Field) -> None:
        """Raises `Refusal` for the first invalid one of `fields`. Each button needs only some fields of its form."""
        for field in fields:
            if not field.validate(self):
                raise Refusal(str(field.errors[0]), field=field.name)


class SignInForm(Form):
    user = TextField(_("Account"), description=_("The first administrator can leave this empty."))
    password = TextField(_("Password"), widget=PasswordInput())
    #: An `UnsentForm`.
    unsent = HiddenField()


class SourceForm(Form):
    """The settings of a source."""

    title = TextField(_("Title"), description=_("What readers see as the source's name."))
    university = TextField(
        _("University"),
        description=_(
            "Its name, code or ROR id. Theses that name no grantor get it. Leave it empty for an aggregator."
        ),
    )
    contact = TextField(_("Contact"), description=_("Whom to ask about this source. It is not public."))
    default_access = SelectField(
        _("Default access status"),
        description=_("For records that state none. Choose one only if it is true of all such records."),
        choices=[SelectChoice(*pair) for pair in _ACCESS_STATUSES.items()],
        validate_choice=False,
    )
    url = AddressField(_("OAI-PMH address"))
    username = TextField(_("User name"))
    password = TextField(_("Password"), widget=PasswordInput())
    format = TextField(
        _("Format"),
        description=_("A metadata prefix, such as oai_dc. Leave it empty for the most detailed format available."),
    )
    #: The sets that are ticked, among those that the repository lists.
    set = SelectMultipleField()
    sets = TextField(
        _("Other sets"),
        description=_("For a set that is not listed, give its identifier (setSpec). One per line."),
        widget=TextArea(),
    )
    every = SelectField(_("Schedule"), choices=[SelectChoice(*pair) for pair in FREQUENCIES.items()])
    weekday = SelectField(_("Weekday"), choices=list(map(SelectChoice, "1234560", _WEEKDAYS)))
    time = TextField(_("Time"), default=Schedule().time)
    cron = TextField(_("Cron line"))

    def access(self) -> Access:
        return Access(self.url.data, self.username.data, self.password.data)

    def set_specs(self) -> tuple[str, ...]:
        lines = [*(self.set.data or ()), *self.sets.data.split("\n")]
        return tuple(dict.fromkeys(filter(None, map(clean_text, lines))))

    def show_sets(self, chosen: Sequence[str], names: Mapping[str, str]) -> None:
        """Tick the chosen sets that are listed, and write the others as text."""
        self.set.data = list(chosen)
        self.sets.data = "\n".join(spec for spec in chosen if spec not in names)

    def cron_line(self) -> str | None:
        """Return the chosen schedule, or None for the default. Raises `Refusal` if it is invalid."""
        schedule = Schedule(**{name: self[name].data for name in Schedule._fields if self[name].data})
        try:
            if (line := schedule.to_cron()) is not None:
                next_time(line, 0)
        except (ValueError, UsageError):
            if schedule.every in _CRON_TEMPLATES:
                raise Refusal(gettext("Give the time as 02:30."), field="time") from None
            if len(schedule.cron.split()) == 5:
                advice = gettext("Correct the cron line: %(fault)s.", fault=translated(fault_in(schedule.cron)))
            else:
                advice = gettext("A cron line has five fields: minute, hour, day, month and weekday, as in 30 2 * * *.")
            raise Refusal(advice, field="cron") from None
        return line

    @contextmanager
    def access_errors(self) -> Iterator[None]:
        """Turns an error about the address or credentials into a `Refusal` that names the field."""
        try:
            yield
        except NeedsCommand as error:
            advice = gettext("Secrets kept on the server can be used only by a command there, never from a page.")
            raise Refusal(advice, error, "url") from None
        except UsageError:
            if self.password.data and not self.username.data:
                raise Refusal(gettext("A password needs a user name."), field="username") from None
            advice = gettext("Give the repository's OAI-PMH address, such as https://repository.example.edu/oai.")
            raise Refusal(advice, field="url") from None


class NewSourceForm(SourceForm):
    name = TextField(
        _("Short name"),
        [_validate_source_name],
        description=_("Latin letters and digits. It becomes part of identifiers, and can never be changed."),
    )
    format = TextField(_("Format"))
    #: The set in the address that has been ticked once already. The operator may have removed the tick since.
    pasted_set = HiddenField()

    def set_specs(self) -> tuple[str, ...]:
        pasted = set_in(self.url.data)
        is_new = pasted and pasted != self.pasted_set.data
        return tuple(dict.fromkeys([*super().set_specs(), *([pasted] if is_new else [])]))


class RulesForm(Form):
    rules = TextField(_("Rules, in TOML"), widget=TextArea())


class UploadForm(Form):
    file = FileField(_("File"), [FileRequired(_("Choose a file."))])
    name = TextField(_("Short name of the source"), [_validate_source_name])
    key = TextField(_("Key column"))
    encoding = TextField(_("Encoding"))
    replace = BooleanField(_("Delete this source's records that are not in the file"))


def _fingerprint(value: object) -> str:
    """Uses a keyed hash, since a value may be a password."""
    return hmac.new(str(current_app.secret_key).encode(), msgspec.json.encode(value), "sha256").hexdigest()[:24]


def opened_with(values: Mapping[str, object]) -> str:
    """Return the value of the field `opened`. A form that is shown again keeps its submitted value."""
    if request.method == "POST":
        return request_value("opened")
    return " ".join(f"{name}:{_fingerprint(value)}" for name, value in values.items())


def was_opened_with(name: str, value: object) -> bool:
    return f"{name}:{_fingerprint(value)}" in request_value("opened").split()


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
