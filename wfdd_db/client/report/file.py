"""Storing a report whole or not at all, and never over somebody's own file."""

import os
import secrets
import shutil
from pathlib import Path

from wfdd_db.client.errors import UserError

SIGNATURE = b'<meta name="generator" content="wfdd-db'
SIGNATURE_WITHIN = 512  # bytes from the start


def require_replaceable(path: Path) -> None:
    try:
        if not path.exists() or (path.is_file() and _is_report_or_empty(path)):
            return
    except OSError as error:
        raise _cannot_write(path, error) from error
    raise UserError(f'"{path}" is not a wfdd report, so it was left alone.', "Choose another name, or remove it.")


def save(page: str, path: Path) -> None:
    require_replaceable(path)
    target = Path(os.path.realpath(path))  # a link stays a link
    draft = target.with_name(f".wfdd-report-{secrets.token_hex(8)}")
    try:
        file = draft.open("x", encoding="utf-8")
        try:
            with file:
                if target.exists():
                    shutil.copymode(target, draft)
                file.write(page)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _cannot_write(path, error) from error


def _is_report_or_empty(path: Path) -> bool:
    with path.open("rb") as file:
        start = file.read(SIGNATURE_WITHIN)
    return not start or SIGNATURE in start


def _cannot_write(path: Path, error: OSError) -> UserError:
    return UserError(
        f'Cannot write the report to "{path}": {error.strerror}.', "Choose a path in a folder that you can write to."
    )
