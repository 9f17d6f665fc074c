"""What a radio asks. Unknown fields are ignored, and a number or a boolean may come as text."""

import json
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import AliasChoices, BaseModel, ConfigDict, Field, ValidationError, model_validator
from pydantic.alias_generators import to_camel

from app.errors import Invalid
from app.formats.documents import faults_of
from app.formats.fields import Hertz, Name, Number
from app.formats.sas.answers import MAX_EIRP_RANGE, Code, Outcome

MAX_RANGES = 100
_FAULTS_TOLD = 5

# The protocol's own lengths, in characters here. With `UserId` they keep a device's row of an index small.
FccId = Annotated[Name, Field(max_length=19)]
Serial = Annotated[Name, Field(max_length=64)]
UserId = Annotated[Name, Field(max_length=253)]

Latitude = Annotated[float, Field(ge=-90, le=90), Number]
Longitude = Annotated[float, Field(ge=-180, le=180), Number]
Metres = Annotated[float, Field(ge=-100_000, le=100_000), Number]
HeightType = Literal["AGL", "AMSL"]


class Message(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, allow_inf_nan=False, use_attribute_docstrings=True)


M = TypeVar("M", bound=Message)


class InstallationParam(Message):
    """Where a radio stands. A registration may leave out what was enrolled."""

    latitude: Latitude | None = None
    longitude: Longitude | None = None
    height: Metres | None = None
    height_type: HeightType | None = None
    indoor_deployment: bool | None = None
    eirp_capability: Annotated[float, Field(ge=-127, le=47), Number] | None = None
    """The most power that it can radiate in 10 MHz, in dBm."""
    horizontal_accuracy: Annotated[float, Field(ge=0), Number] | None = None
    """In metres. Like the fields below, it is checked and not used."""
    vertical_accuracy: Annotated[float, Field(ge=0), Number] | None = None
    """In metres."""
    antenna_azimuth: Annotated[float, Field(ge=0, lt=360), Number] | None = None
    """Degrees clockwise from true north."""
    antenna_downtilt: Annotated[float, Field(ge=-90, le=90), Number] | None = None
    """Degrees below the horizon."""
    antenna_gain: Annotated[float, Field(ge=-127, le=128), Number] | None = None
    """In dBi."""
    antenna_beamwidth: Annotated[float, Field(ge=0, le=360), Number] | None = None
    """In degrees."""
    antenna_model: Annotated[Name, Field(max_length=128)] | None = None
    """The maker's name for it."""


class AirInterface(Message):
    radio_technology: Name | None = Field(
        default=None, validation_alias=AliasChoices("radioTechnology", "radio_technology")
    )


class Identity(Message):
    user_id: UserId
    fcc_id: FccId
    cbsd_serial_number: Serial


class Registration(Identity):
    cbsd_category: Literal["A", "B"] | None = None
    air_interface: AirInterface | None = None
    meas_capability: list[Any] | None = None
    installation_param: InstallationParam | None = None


class FrequencyRange(Message):
    low_frequency: Hertz
    high_frequency: Hertz

    @model_validator(mode="after")
    def _rises(self) -> Self:
        if self.low_frequency >= self.high_frequency:
            raise ValueError("must have a lowFrequency below its highFrequency")
        return self

    @property
    def edges(self) -> tuple[int, int]:
        return self.low_frequency, self.high_frequency


class OfDevice(Message):
    cbsd_id: str


class OfGrant(OfDevice):
    grant_id: str


class SpectrumInquiry(OfDevice):
    inquired_spectrum: list[FrequencyRange] = Field(max_length=MAX_RANGES)


class OperationParam(Message):
    max_eirp: Annotated[float, Field(ge=MAX_EIRP_RANGE[0], le=MAX_EIRP_RANGE[1]), Number]
    operation_frequency_range: FrequencyRange


class GrantRequest(OfDevice):
    operation_param: OperationParam


class Heartbeat(OfGrant):
    operation_state: Literal["GRANTED", "AUTHORIZED"]
    grant_renew: bool | None = None


def read_items(body: bytes, name: str) -> list[Any]:
    """The array of this name, with its items unchecked.

    Every number is read as a float, which holds any radio frequency exactly. So a number of absurd length
    takes no time, and is a fault of its own item alone.
    """
    try:
        document = json.loads(body, parse_int=float)
    except ValueError as error:
        raise Invalid("invalid_json", f"This is not valid JSON: {error}.") from None
    except RecursionError:
        raise Invalid("invalid_json", "This JSON is nested too deeply.") from None
    items = document.get(name) if isinstance(document, dict) else None
    if not isinstance(items, list):
        raise Invalid("invalid_input", f"The body must be a JSON object whose `{name}` is an array.")
    return items


def read_item(model: type[M], item: object) -> M | Outcome:
    """One item of a request's array, or why it is refused. A missing field counts before an invalid one."""
    try:
        return model.model_validate(item)
    except ValidationError as error:
        found = error.errors(include_url=False)
    missing = [
        {**fault, "type": "missing"}
        for fault in found
        if fault["type"] == "missing" or (fault["input"] is None and fault["loc"])
    ]
    faults = faults_of(missing or found)
    names = (fault.field.rpartition(".")[2].partition("[")[0] for fault in faults if fault.field)
    return Outcome(
        Code.MISSING_PARAM if missing else Code.INVALID_VALUE,
        "; ".join(f"{fault.field or 'The item'}: {fault.message}" for fault in faults[:_FAULTS_TOLD]),
        tuple(dict.fromkeys(names)),
    )
