"""Tells the operator, by webhook or e-mail, that a source or the store is failing or has recovered."""

import smtplib
import ssl
from email.message import EmailMessage
from email.utils import formatdate, make_msgid

import msgspec
import requests

from oaipmh.settings import Alerts, Settings
from oaipmh.store.runs import Run

_TIMEOUT = 15


def send(settings: Settings, run: Run, failing: bool, of_store: bool = False) -> bool:
    """Whether anyone was told. A channel that fails becomes a problem of the run."""
    alerts = settings.alerts
    about = "the store" if of_store else run.source
    subject = f"{settings.repository.name}: {about} {'is failing' if failing else 'has recovered'}"
    lines = [f"The last harvest of {run.source} is {run.status}."]
    lines += [problem.message for problem in run.problems if problem.kind == "error"]
    text = "\n".join([*lines, f"See `oaihub status {run.source}`."])
    told = False
    if alerts.webhook:
        event = "failing" if failing else "recovered"
        payload = {
            "event": event,
            "about": "store" if of_store else "source",
            "source": run.source,
            "text": f"{subject}\n{text}",
            "run": msgspec.to_builtins(run),
        }
        try:
            requests.post(alerts.webhook.get_secret_value(), json=payload, timeout=_TIMEOUT).raise_for_status()
            told = True
        except requests.RequestException as error:
            # Its text would quote the address, which is often a secret.
            cause = type(error).__name__ if error.response is None else f"HTTP {error.response.status_code}"
            run.report("alert", f"the webhook could not be called ({cause}); check alerts.webhook")
    if alerts.email_to:
        try:
            _mail(
                alerts,
                alerts.email_from or settings.repository.admin_email or alerts.email_to[0],
                subject,
                text,
            )
            told = True
        except (OSError, UnicodeError) as error:
            run.report("alert", f"the e-mail could not be sent ({error}); check alerts.smtp_host")
    return told


def _mail(alerts: Alerts, sender: str, subject: str, text: str) -> None:
    message = EmailMessage()
    message["From"], message["To"] = sender, ", ".join(alerts.email_to)
    message["Subject"] = " ".join(subject.split())
    message["Date"], message["Message-ID"] = formatdate(), make_msgid(domain=sender.partition("@")[2])
    message.set_content(text, cte="quoted-printable")
    context = ssl.create_default_context()
    with (
        smtplib.SMTP_SSL(alerts.smtp_host, alerts.smtp_port, timeout=_TIMEOUT, context=context)
        if alerts.smtp_security == "tls"
        else smtplib.SMTP(alerts.smtp_host, alerts.smtp_port, timeout=_TIMEOUT)
    ) as server:
        if alerts.smtp_security == "starttls":
            server.starttls(context=context)
        if alerts.smtp_username and alerts.smtp_password:
            server.login(alerts.smtp_username, alerts.smtp_password.get_secret_value())
        server.send_message(message)
