"""What a radio is told."""

from enum import IntEnum
from typing import Any, NamedTuple

VERSION = "1.2"
GRACE_S = 60  # A radio may stay on the air this long after its `transmitExpireTime`.
HEARTBEAT_INTERVAL_S = 60
CHANNEL_TYPE = "GAA"
RULE_APPLIED = "FCC_PART_96"
# The protocol's `maxEirp` is for 1 MHz, and the broker's `eirp_dbm` is for 10 MHz.
TEN_MHZ_DB = 10
MAX_EIRP_RANGE = (-137, 37)


class Code(IntEnum):
    """The protocol's response codes, by its own names."""

    SUCCESS = 0
    VERSION = 100
    BLACKLISTED = 101
    MISSING_PARAM = 102
    INVALID_VALUE = 103
    CERT_ERROR = 104
    REG_PENDING = 200
    UNSUPPORTED_SPECTRUM = 300
    INTERFERENCE = 400
    GRANT_CONFLICT = 401
    TERMINATED_GRANT = 500
    SUSPENDED_GRANT = 501
    UNSYNC_OP_PARAM = 502


class Outcome(NamedTuple):
    code: Code
    message: str
    data: tuple[str, ...] = ()  # the names of fields, or the ids of grants

    def to_json(self) -> dict[str, Any]:
        response = {"responseCode": self.code.value, "responseMessage": self.message}
        return response | {"responseData": self.data} if self.data else response


SUCCESS = Outcome(Code.SUCCESS, "Success.")  # Some clients fail on an answer that has no message.


def invalid(message: str, *fields: str) -> Outcome:
    return Outcome(Code.INVALID_VALUE, message, fields)


def frequency_range(low_hz: int, high_hz: int) -> dict[str, int]:
    return {"lowFrequency": low_hz, "highFrequency": high_hz}
