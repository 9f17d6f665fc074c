from decimal import Decimal

import pytest

from app.errors import Invalid
from app.formats.documents import load_json


def test_a_fraction_of_absurd_length_is_refused_before_any_field_checks_it():
    assert load_json(b"[0.10]") == [Decimal("0.10")]
    with pytest.raises(Invalid, match="too large to read"):
        load_json(b"[1." + b"1" * 100_000 + b"]")
