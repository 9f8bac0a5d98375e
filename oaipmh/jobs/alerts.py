"""Tells the operator, by webhook or e-mail, that a source or the store is failing or has recovered."""

import smtplib
import ssl
import threading
from contextlib import suppress
from email.message import EmailMessage
from email.utils import formatdate, make_msgid
from weakref import WeakKeyDictionary

import msgspec

from harvester.connections import disable_strict_x509
from oaihub_messages import Message
from oaipmh.errors import OaihubError
from oaipmh.jobs import webhooks
from oaipmh.logs import one_line
from oaipmh.settings import Settings
from oaipmh.store import Store, properties, sources
from oaipmh.store.runs import Run


class Delivery(msgspec.Struct):
    channel: str
    delivered: bool
    #: What the channel answered, or why it could not be reached.
    answer: str


def send(settings: Settings, run: Run, failing: bool, about_store: bool = False) -> bool:
    """Send an alert, and return whether any channel delivered it. A failed channel is added to the run's problems."""
    about = "the store" if about_store else run.source
    subject = f"{settings.repository.name}: {about} {'is failing' if failing else 'has recovered'}"
    lines = [f"The last harvest of {run.source} is {run.status}."]
    lines += [one_line(problem.message) for problem in run.problems if problem.kind == "error"]
    fields = {
        "event": "failing" if failing else "recovered",
        "about": "store" if about_store else "source",
        "source": run.source,
        "run": msgspec.to_builtins(run),
    }
    deliveries = _deliver(settings, subject, "\n".join([*lines, f"See `oaihub status {run.source}`."]), fields)
    for delivery in deliveries:
        if not delivery.delivered:
            run.report(
                "alert", Message("alert.not_delivered", "the alert was not delivered: {cause}", cause=delivery.answer)
            )
    return any(delivery.delivered for delivery in deliveries)


def send_test(settings: Settings) -> list[Delivery]:
    """Send a test alert by every channel that is set."""
    fields: dict[str, object] = {"event": "test", "about": "alerts", "source": None, "run": None}
    text = "Alerts reach you here. Nothing is failing.\nSent by `oaihub test-alert`."
    return _deliver(settings, f"{settings.repository.name}: test alert", text, fields)


def _deliver(settings: Settings, subject: str, text: str, fields: dict[str, object]) -> list[Delivery]:
    alerts, deliveries = settings.alerts, []
    if alerts.webhook:
        try:
            answer = webhooks.post(alerts, alerts.webhook.get_secret_value(), fields | {"text": f"{subject}\n{text}"})
            deliveries.append(Delivery("webhook", True, answer))
        except webhooks.NotDelivered as error:
            deliveries.append(Delivery("webhook", False, error.message))
    if alerts.email_to:
        deliveries += _deliver_mail(settings, subject, text)
    return deliveries


def _deliver_mail(settings: Settings, subject: str, text: str) -> list[Delivery]:
    """Send the e-mail. The server may accept it for some recipients and refuse it for others."""
    try:
        refused = _send_mail(settings, subject, text)
    except (OSError, UnicodeError) as error:
        answer = Message(
            "alert.mail_failed", "the e-mail could not be sent ({error}); check alerts.smtp_host", error=error
        )
        return [Delivery("e-mail", False, answer)]
    accepted = ", ".join(recipient for recipient in settings.alerts.email_to if recipient not in refused)
    deliveries = [Delivery("e-mail", True, f"the mail server accepted it for {accepted}")]
    for recipient, (code, reason) in refused.items():
        answer = Message(
            "alert.recipient_refused",
            "the mail server refused {recipient} ({reply}); check alerts.email_to",
            recipient=recipient,
            reply=f"{code} {reason.decode(errors='replace')}",
        )
        deliveries.append(Delivery("e-mail", False, answer))
    return deliveries


def _send_mail(settings: Settings, subject: str, text: str) -> dict[str, tuple[int, bytes]]:
    """Send the e-mail, and return the recipients that the server refused."""
    alerts = settings.alerts
    sender = alerts.email_from or settings.repository.admin_email or alerts.email_to[0]
    message = EmailMessage()
    message["From"], message["To"] = sender, ", ".join(alerts.email_to)
    message["Subject"] = " ".join(subject.split())
    message["Date"], message["Message-ID"] = formatdate(), make_msgid(domain=sender.partition("@")[2])
    message.set_content(text, cte="quoted-printable")
    context = disable_strict_x509(ssl.create_default_context())
    with (
        smtplib.SMTP_SSL(alerts.smtp_host, alerts.smtp_port, timeout=webhooks.TIMEOUT, context=context)
        if alerts.smtp_security == "tls"
        else smtplib.SMTP(alerts.smtp_host, alerts.smtp_port, timeout=webhooks.TIMEOUT)
    ) as server:
        if alerts.smtp_security == "starttls":
            server.starttls(context=context)
        if alerts.smtp_username and alerts.smtp_password:
            server.login(alerts.smtp_username, alerts.smtp_password.get_secret_value())
        return server.send_message(message)


# Sends one alert when the store fails, however many runs that interrupts, and one when it recovers.
#: Holds the name of the source whose run raised the open alert, or an empty text.
_PROPERTY = "store_alert"
_lock = threading.RLock()
#: The same value, kept in memory while the store cannot be written.
_unsaved: WeakKeyDictionary[Store, str] = WeakKeyDictionary()


def report_failure(store: Store, run: Run) -> None:
    with _lock:
        if not _alerted_source(store) and send(store.settings, run, failing=True, about_store=True):
            _unsaved[store] = run.source
        save(store)


def report_recovery(store: Store, run: Run) -> None:
    """Send the recovery alert if the interrupted source has run again, or is no longer scheduled.

    Another source's run proves little: a disk that is nearly full still has room for a small one.
    """
    with _lock:
        name = _alerted_source(store)
        is_over = name and (name == run.source or not _is_scheduled(store, name))
        if is_over and send(store.settings, run, failing=False, about_store=True):
            _unsaved[store] = ""
        save(store)


def save(store: Store) -> None:
    """Store the open alert, so that any process can send the recovery. Does nothing while an alert is being sent."""
    if _lock.acquire(blocking=False):
        try:
            if store in _unsaved:
                with suppress(OaihubError):
                    with store.write() as writer:
                        properties.put(writer.connection, _PROPERTY, _unsaved[store])
                    del _unsaved[store]
        finally:
            _lock.release()


def _alerted_source(store: Store) -> str | None:
    if store not in _unsaved:
        with suppress(OaihubError), store.read() as connection:
            return properties.get(connection, _PROPERTY)
    return _unsaved.get(store)


def _is_scheduled(store: Store, name: str) -> bool:
    with suppress(OaihubError), store.read() as connection:
        source = sources.find(connection, name)
        return source is not None and not source.removed and not source.config.paused
    return True
