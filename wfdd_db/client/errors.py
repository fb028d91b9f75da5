"""The error for anything that a user can put right."""


class UserError(Exception):
    """Shown as its cause and its cure, with no traceback."""

    def __init__(self, cause: str, cure: str = "") -> None:
        super().__init__(f"{cause}\n{cure}".strip())
        self.cause, self.cure = cause, cure


class CannotConnect(UserError):
    """A command that runs for good waits this one out."""
