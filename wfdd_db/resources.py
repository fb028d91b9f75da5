"""Where `sql/` and `migrations/` are: inside the package when installed, beside it in a checkout."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
_ROOT = PACKAGE if (PACKAGE / "sql").is_dir() else PACKAGE.parent
SQL = _ROOT / "sql"
MIGRATIONS = _ROOT / "migrations"


def read_scripts(folder: str) -> str:
    """Join the files of one folder of `sql/`, in the order of their names."""
    return "\n".join(path.read_text(encoding="utf-8") for path in sorted((SQL / folder).glob("*.sql")))
