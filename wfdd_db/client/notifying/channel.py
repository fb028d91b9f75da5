"""What delivery needs of a way to reach someone."""

from typing import Protocol

from wfdd_db.client.notifying.messages import Message

PATIENCE = 30  # seconds, for an answer


class NotDelivered(Exception):
    """Its text is stored and shown, so it holds no part of a URL."""


class Down(NotDelivered):
    """The service is out of order or will not let us in, which says nothing of the message."""


class Unanswered(Down):
    """The message was sent, and may have arrived."""


class Refused(NotDelivered):
    """The service objects to this message, and would again."""


class NoSuchRecipient(Refused):
    """It would object to any other too."""


class Channel(Protocol):
    @property
    def recipient(self) -> str:
        """It lasts when a password changes, and holds no secret."""

    @property
    def longest(self) -> int:
        """The most characters in a message."""

    def send(self, message: Message) -> None:
        """Raises `NotDelivered`."""

    def rest(self) -> None:
        """Let go of any connection until there is more to send."""
