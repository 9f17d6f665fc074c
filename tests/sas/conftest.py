import pytest

from tests.support.radios import in_process


@pytest.fixture
def proxy(operator):
    return in_process(operator)


@pytest.fixture
def lease(operator, primary, secondary, clock):
    """The first of four channels, from 8 to 10 o'clock. It is 8 o'clock."""
    primary.band(range(4))
    bid = secondary.bid(10, 8, 10, channels=["c0"])
    operator.round()
    clock.set(8)
    return secondary.lease_of(bid)


@pytest.fixture
def radio(proxy, secondary, lease):
    """It has a grant of the lease's channel, and has sent no heartbeat."""
    radio = proxy.radio(secondary)
    assert "grantId" in radio.grant(0, 1)
    return radio
