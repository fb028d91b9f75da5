"""Putting the extension's files and its Python runtime where a server can read them."""

import fcntl
import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wfdd_db import __version__
from wfdd_db.client.errors import UserError
from wfdd_db.client.terminal import say
from wfdd_db.resources import MIGRATIONS, PACKAGE, SQL, read_scripts

# What the server imports. The client's other libraries stay out of it.
SERVER_REQUIREMENTS = (
    "alembic>=1.16",
    "holidays>=0.50",
    "joblib>=1.3",
    "numpy>=1.26",
    "PyWavelets>=1.5",
    "scikit-learn>=1.4",
    "scipy>=1.11",
    "tzdata",
)


def install_files(extension_folder: Path, code_folder: Path, libraries_parent: Path, python: Path) -> None:
    with _readable_by_all():
        libraries = _install_libraries(libraries_parent, python)
        _install_code(code_folder)
        extension_folder.mkdir(parents=True, exist_ok=True)
        control = (SQL / "wfdd.control").read_text(encoding="utf-8").replace("@version@", __version__)
        # A Python literal inside a dollar-quoted string, so a dollar sign goes as an escape.
        runtime = ascii([str(code_folder), str(libraries)]).replace("$", r"\x24")
        script = read_scripts("extension").replace("@runtime@", runtime)
        (extension_folder / f"wfdd--{__version__}.sql").write_text(script, encoding="utf-8")
        (extension_folder / "wfdd.control").write_text(control, encoding="utf-8")


def _install_code(folder: Path) -> None:
    target = folder / "wfdd_db"
    shutil.rmtree(target, ignore_errors=True)
    # Only the contents are copied: the source's modes may shut the server out.
    for source, destination in ((PACKAGE, target), (SQL, target / "sql"), (MIGRATIONS, target / "migrations")):
        for file in source.rglob("*"):
            relative = file.relative_to(source)
            if file.suffix in (".py", ".sql") and relative.parts[0] != "client":
                (destination / relative).parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(file, destination / relative)


def _install_libraries(parent: Path, python: Path) -> Path:
    """Install once for each interpreter and set of requirements. The folder appears only when it is whole."""
    key = hashlib.sha256(repr(SERVER_REQUIREMENTS).encode()).hexdigest()[:8]
    target = parent / f"libraries-{python.name}-{key}"
    parent.mkdir(parents=True, exist_ok=True)
    with (parent / ".lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if target.exists():
            return target
        say(f"Installing NumPy, scikit-learn and Alembic for the server's {python.name} into {parent} (once) ...")
        with tempfile.TemporaryDirectory(dir=parent) as scratch:
            staged = Path(scratch, "libraries")
            pip = [sys.executable, "-m", "pip", "--python", str(python), "install", "--quiet", "--only-binary=:all:"]
            done = subprocess.run([*pip, "--target", staged, *SERVER_REQUIREMENTS], capture_output=True, text=True)
            if done.returncode:
                raise UserError(
                    "pip could not install the server's libraries:\n" + "\n".join(done.stderr.splitlines()[-5:]),
                    "Check that this machine reaches a package index, or set PIP_FIND_LINKS to a folder of wheels.",
                )
            staged.rename(target)
    return target


@contextmanager
def _readable_by_all() -> Iterator[None]:
    before = os.umask(0o022)
    try:
        yield
    finally:
        os.umask(before)
