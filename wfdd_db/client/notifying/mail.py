"""Mail, by SMTP. Apprise reads the URL, but would log in for each message and not say what the server answered."""

import smtplib
import ssl
from contextlib import suppress
from dataclasses import dataclass
from email.message import EmailMessage
from email.policy import SMTP
from email.utils import formataddr, formatdate, make_msgid
from typing import Any

from wfdd_db.client.notifying.channel import Down, NoSuchRecipient, NotDelivered, Refused, Unanswered
from wfdd_db.client.notifying.messages import Message
from wfdd_db.client.text import on_one_line

LOGIN_CODES = (530, 534, 535, 538)


class MailServer:
    """One login serves all of a URL's recipients, and one failure to log in stands for them all."""

    def __init__(self, settings: Any) -> None:
        self.settings = settings
        self._session: smtplib.SMTP | None = None
        self._failure: Down | None = None

    def session(self) -> smtplib.SMTP:
        if self._failure:
            raise self._failure
        with suppress(OSError):  # a server hangs up after so many messages, or so long
            if self._session and self._session.noop()[0] == 250:
                return self._session
        self.close()
        try:
            return self._log_in()
        except (OSError, UnicodeError) as error:
            self.close()
            self._failure = Down(_described(error))
            raise self._failure from error

    def close(self) -> None:
        session, self._session, self._failure = self._session, None, None
        if session:
            with suppress(OSError):
                session.quit()
            session.close()

    def _log_in(self) -> smtplib.SMTP:
        settings, tls = self.settings, ssl.create_default_context()
        patience = settings.socket_read_timeout
        if not settings.verify_certificate:
            tls.check_hostname, tls.verify_mode = False, ssl.CERT_NONE
        if settings.secure_mode == "ssl":
            self._session = smtplib.SMTP_SSL(settings.smtp_host, settings.port, timeout=patience, context=tls)
        else:
            self._session = smtplib.SMTP(settings.smtp_host, settings.port, timeout=patience)
        if settings.secure_mode == "starttls":
            self._session.starttls(context=tls)
        if settings.user and settings.password:
            self._session.login(settings.user, settings.password)
        return self._session


@dataclass
class Mailbox:
    server: MailServer
    address: str
    longest: int = 1_000_000

    @property
    def recipient(self) -> str:
        return f"mailto:{self.address.lower()}"

    def send(self, message: Message) -> None:
        try:
            self.server.session().send_message(self._mail(message), self.server.settings.from_addr[1], [self.address])
        except OSError as error:
            raise _judged(error) from error

    def rest(self) -> None:
        self.server.close()

    def _mail(self, message: Message) -> EmailMessage:
        settings, mail = self.server.settings, EmailMessage(SMTP.clone(cte_type="7bit"))
        name, sender = settings.from_addr
        headers = {
            "Subject": message.title.replace("=?", "= ?"),  # or it would be decoded, into any characters
            "From": formataddr((name or "wfdd", sender)),
            "To": self.address,
            "Reply-To": ", ".join(sorted(settings.reply_to)),
            "Date": formatdate(localtime=True),
            "Message-ID": make_msgid(domain=sender.rpartition("@")[2]),
            "Auto-Submitted": "auto-generated",
        }
        for header, value in (*headers.items(), *settings.headers.items()):
            if value:
                del mail[header]
                mail[header] = value
        mail.set_content(message.body)
        return mail


def mailboxes(settings: Any) -> list[Mailbox]:
    """Each address gets a mail of its own, whether it was given as to, cc or bcc."""
    server, addresses = MailServer(settings), [address for _, address in settings.targets]
    return [Mailbox(server, address) for address in (*addresses, *sorted(settings.cc | settings.bcc))]


def _answer(error: Exception) -> tuple[int, bytes | str] | None:
    if isinstance(error, smtplib.SMTPRecipientsRefused):
        return next(iter(error.recipients.values()))
    return (error.smtp_code, error.smtp_error) if isinstance(error, smtplib.SMTPResponseException) else None


def _described(error: Exception) -> str:
    if not (answer := _answer(error)):
        return f"The mail server could not be used: {error}"
    code, words = answer
    text = words.decode("ascii", "replace") if isinstance(words, bytes) else words
    return on_one_line(f"The mail server answered {code} {text:.200}")


def _judged(error: OSError) -> NotDelivered:
    if isinstance(error.__context__, TimeoutError):
        return Unanswered("The mail server did not answer in time, so it may have arrived.")
    code, _ = _answer(error) or (0, "")
    if code < 500 or code in LOGIN_CODES:
        return Down(_described(error))
    is_about_the_address = isinstance(error, smtplib.SMTPRecipientsRefused) and code != 552
    return (NoSuchRecipient if is_about_the_address else Refused)(_described(error))
