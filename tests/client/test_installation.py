"""Getting wfdd onto a server: the sandbox, the wheel and the Docker scripts."""

import os
import stat
import subprocess
import sys

import pytest
import yaml

from tests.support import ROOT, Database, office
from wfdd_db.client.installation import postgres
from wfdd_db.client.installation.sandbox import temporary_sandbox


def test_sandbox_is_private_and_keeps_its_data(wfdd_db, tmp_path):
    """The folder is one that the server cannot use: a long name, with a space and a quote."""
    folder = tmp_path / ("it's a " + "long " * 20)
    dsn = wfdd_db("sandbox", "start", folder).stdout.removesuffix("\n")
    try:
        with Database(dsn) as db:
            db.write_hours(office(1))
            assert db.value("SHOW listen_addresses") == ""
            assert stat.S_IMODE((folder / "server").stat().st_mode) == 0o700
        assert wfdd_db("sandbox", "start", folder).stdout == f"{dsn}\n"
        wfdd_db("sandbox", "stop", folder)
        assert "Cannot connect" in wfdd_db("alarms", "--dsn", dsn, succeeds=False).stderr
        assert wfdd_db("sandbox", "start", folder).stdout == f"{dsn}\n"
        with Database(dsn) as db:
            assert db.value("SELECT count(*) FROM wfdd.readings") == 24
    finally:
        wfdd_db("sandbox", "stop", folder, "--remove")
    assert list(folder.iterdir()) == []
    assert "no sandbox" in wfdd_db("sandbox", "stop", folder, succeeds=False).stderr


def test_missing_packages_are_named_with_their_command(wfdd_db, tmp_path, monkeypatch):
    monkeypatch.setattr(postgres, "DEBIAN_INSTALLATIONS", tmp_path)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert "apt-get install postgresql " in wfdd_db("demo", succeeds=False).stderr

    folder = tmp_path / "16/bin"
    folder.mkdir(parents=True)
    (folder / "initdb").touch()
    (folder / "pg_config").write_text(f"#!/bin/sh\nprintf '%s\\n' 'PostgreSQL 16.1' {folder} {folder} {folder}\n")
    (folder / "pg_config").chmod(0o755)
    assert "apt-get install postgresql-plpython3-16" in wfdd_db("demo", succeeds=False).stderr


def test_docker_scripts_install_from_a_wheel_and_set_a_database_up(tmp_path, monkeypatch):
    """The scripts that the image runs, here against a sandbox whose own copy of wfdd has been removed."""
    monkeypatch.setenv("PIP_NO_COMPILE", "0")  # pip reads this as "do not compile", which halves its time
    subprocess.run([sys.executable, "-m", "build", "--outdir", tmp_path, ROOT], check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with temporary_sandbox() as sandbox:
        files = sandbox.home / "files"
        subprocess.run(["rm", "-r", files], check=True)
        subprocess.run([ROOT / "docker/install.sh", wheel, tmp_path / "venv", "--destdir", files], check=True, cwd="/")
        with Database(sandbox.dsn("postgres")) as db:
            for name in ("by_script", "by_command"):
                db.execute(f"CREATE DATABASE {name}")
        environment = os.environ | {"PGHOST": str(sandbox.home), "POSTGRES_DB": "by_script"}
        subprocess.run([ROOT / "docker/init.sh"], check=True, env=environment)
        install = [tmp_path / "venv/bin/wfdd-db", "install", "--destdir", files, "--dsn", sandbox.dsn("by_command")]
        subprocess.run(install, check=True, cwd="/")
        with Database(sandbox.dsn("by_script")) as db:
            assert db.rows("TABLE wfdd.fault_alarms") == []
        with Database(sandbox.dsn("by_command")) as db:  # both use the same runtime, which is slow to load uncompiled
            db.watch(office(22))
            assert db.value("SELECT state FROM wfdd.meters") == "watching"


def test_compose_file_has_no_default_password_and_no_open_port():
    service = yaml.safe_load((ROOT / "docker/compose.yaml").read_text())["services"]["db"]
    assert service["environment"]["POSTGRES_PASSWORD"].startswith("${POSTGRES_PASSWORD:?")
    assert [port.split(":")[0] for port in service["ports"]] == ["127.0.0.1"]
    assert (ROOT / "docker" / service["build"]["context"] / service["build"]["dockerfile"]).is_file()


@pytest.mark.parametrize("command", [["demo"], ["analyse", "-", "--unit", "L"]])
def test_commands_that_need_no_database_clean_up(wfdd_db, tmp_path, monkeypatch, command):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    printed = wfdd_db(*command, stdin="time,use\n2024-01-01,1\n2024-01-02,2\n2024-01-09,1\n").stdout
    assert "metering_error" in printed
    assert list(tmp_path.iterdir()) == []
