import subprocess

import pytest

from app.db.embedded import EmbeddedPostgres, user_name
from app.errors import Unavailable


@pytest.fixture
def nameless(monkeypatch):
    monkeypatch.setattr(user_name, "_has_name", lambda _: False)


@pytest.mark.skipif(not user_name.find_nss_wrapper(), reason="needs libnss-wrapper")
def test_a_program_finds_a_name_for_a_user_who_has_none(nameless):
    with user_name.named_user() as variables:
        assert subprocess.check_output(["id", "-un"], env=variables, text=True) == "broker\n"


def test_without_the_library_the_refusal_names_the_cures(nameless, monkeypatch, tmp_path):
    monkeypatch.setattr(user_name, "find_nss_wrapper", lambda: None)
    with pytest.raises(Unavailable, match=r"needs a name for user \d+.*libnss-wrapper.*DATABASE_URL"):
        EmbeddedPostgres(tmp_path).start()
