"""Backup, restore, and a lost key."""

import stat

import pytest

from tests.support.client import User
from tests.support.processes import KEY, run
from tests.support.samples import everything

pytestmark = pytest.mark.slow


def test_a_backup_moves_a_broker_into_the_embedded_database_and_out_again(
    operator, url, empty_url, processes, tmp_path
):
    operator.channel(name="é'\\\n")
    operator.bid(5, 9, 10, ref="SET transaction_timeout = 0;\n")
    operator.round()
    operator.queue_round()
    before, first, second = everything(operator), tmp_path / "first.sql.gz", tmp_path / "second.sql.gz"
    assert run("backup", first, DATABASE_URL=url).returncode == 0
    assert stat.S_IMODE(first.stat().st_mode) == 0o600

    assert run("restore", first, "--data-dir", processes.data_dir).returncode == 0
    serve = processes.serve("--workers", 0, BROKER_OPERATOR_KEY=operator.key)
    assert everything(serve.operator) == before
    assert run("backup", second, "--data-dir", processes.data_dir).returncode == 0  # while it runs

    assert run("restore", second, DATABASE_URL=empty_url).returncode == 0
    restored = processes.serve(DATABASE_URL=empty_url, BROKER_OPERATOR_KEY=operator.key).operator
    assert restored.round()["status"] == "completed"
    assert [done["status"] for done in restored.items("rounds")] == ["completed"] * 3
    assert restored.items("leases") == before["leases"]


def test_nothing_is_overwritten_or_half_loaded(url, empty_url, tmp_path):
    whole, cut = tmp_path / "whole.sql.gz", tmp_path / "cut.sql.gz"
    run("backup", whole, DATABASE_URL=url)
    cut.write_bytes(whole.read_bytes()[:-200])
    for refused, cause in (
        (run("backup", whole, DATABASE_URL=url), "exists"),
        (run("backup", tmp_path / "new.sql.gz", "--data-dir", tmp_path / "typo"), "no database"),
        (run("restore", whole, DATABASE_URL=url), "already holds"),
        (run("restore", cut, DATABASE_URL=empty_url), "damaged"),
    ):
        assert (refused.returncode, cause in refused.stderr) == (2, True), refused.stderr
    assert run("restore", whole, DATABASE_URL=empty_url).returncode == 0


def test_a_lost_operator_key_can_be_replaced(operator, url, tmp_path):
    account = operator.get("me")
    printed = run("reset-key", "--data-dir", tmp_path, DATABASE_URL=url).stdout.split()[-1]
    assert (tmp_path / "operator.key").read_text().strip() == printed
    assert User(operator.http, printed).get("me") == account

    assert KEY not in run("reset-key", DATABASE_URL=url, BROKER_OPERATOR_KEY=KEY).stdout
    assert User(operator.http, KEY).get("me") == account
    operator.http.app.state.keys.forget()
    for old in (operator.key, printed):
        User(operator.http, old).get("me", expect=401)
