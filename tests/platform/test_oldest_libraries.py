"""The lower bounds in pyproject.toml, from a file to a report and a message. `make test-oldest` runs every test so."""

import subprocess
import sys
from pathlib import Path

import pytest

from tests.receivers import mail_server, webhook_server
from tests.recent import lately
from tests.support import HOUR, OWNER, ROOT, START, TODAY

UV = Path(sys.executable).with_name("uv")


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="the oldest libraries have no wheels for this Python")
@pytest.mark.as_worker
def test_from_a_file_to_a_mail(db, one_platform, tmp_path):
    """Without the extension, so that the server's code runs on them too."""
    python = tmp_path / "venv/bin/python"
    subprocess.run([UV, "venv", "--quiet", "--python", sys.executable, tmp_path / "venv"], check=True)
    subprocess.run([UV, "pip", "install", "-q", "--python", python, "--resolution=lowest-direct", ROOT], check=True)

    def wfdd_db(*arguments):
        command = [python.with_name("wfdd-db"), *arguments, "--dsn", db.dsn_of(OWNER)]
        subprocess.run(command, cwd=tmp_path, env={}, check=True)

    hourly = lately(db, 40)
    hourly[-4:] += 0.3
    rows = (f"{START + hour * HOUR:%F %R},{use}\n" for hour, use in enumerate(hourly.ravel(), 24 * (TODAY - 40)))
    (tmp_path / "water.csv").write_text("time,main (m3)\n" + "".join(rows))
    wfdd_db("analyse", "water.csv", "--site", "site")
    assert "flows day and night" in (tmp_path / "wfdd-report.html").read_text()
    with mail_server() as mail, webhook_server() as webhook:
        wfdd_db("notify", mail.url("ann"), webhook.url, "--once")
    assert mail.subjects("ann") == [message["title"] for message in webhook.taken]
    assert mail.subjects("ann")[0] == "New alarm: main at site, continuous flow"
