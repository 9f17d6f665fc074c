import pytest

from app.config import Settings
from tests.support.receivers import OPEN, receiving


@pytest.fixture
def settings(request):
    """Loopback is open to webhooks, unless a test's own settings say otherwise."""
    marker = request.node.get_closest_marker("settings")
    return Settings(**OPEN | (marker.kwargs if marker else {}))


@pytest.fixture
def receiver():
    with receiving() as receiver:
        yield receiver
