"""Reading JSON that users wrote, and saying what is wrong with it."""

import json
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal, InvalidOperation
from typing import Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ValidationError

from app.errors import Fault, Invalid

Model = TypeVar("Model", bound=BaseModel)

MAX_FAULTS = 10_000
# Checking that a Decimal is whole takes quadratic time, in which no other thread runs.
_MAX_DIGITS = 1000

_MESSAGES = {
    "missing": "is required",
    "extra_forbidden": "is not a known field: check its spelling, or leave it out",
    "model_type": "must be a JSON object",
    "model_attributes_type": "must be a JSON object",
}


def load_json(data: bytes) -> Any:
    """Parse UTF-8, -16 or -32. Fractions become Decimal, since a float would round money."""
    try:
        return json.loads(data, parse_float=_decimal)
    except json.JSONDecodeError as error:
        cause = f"{error.msg} at line {error.lineno}, column {error.colno}"
    except UnicodeDecodeError as error:
        cause = f"byte {error.start} is not {error.encoding.upper()}; save it as UTF-8"
    except RecursionError:
        cause = "it is nested too deeply"
    except (ValueError, InvalidOperation):
        cause = "it holds a number too large to read"
    raise Invalid("invalid_json", f"This is not valid JSON: {cause}.")


def _decimal(digits: str) -> Decimal:
    if len(digits) > _MAX_DIGITS:
        raise ValueError
    return Decimal(digits)


def validate(model: type[Model], data: Any, context: Any = None) -> Model:
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        raise Invalid.of(*faults_of(error.errors(include_input=False, include_url=False))) from None


def validate_each(model: type[Model], items: list[Any], name: str) -> Iterator[Model]:
    """Validate a long list an item at a time, emptying it, so that neither items nor faults pile up."""
    faults: list[Fault] = []
    for index, item in enumerate(items):
        items[index] = None
        try:
            yield validate(model, item)
        except Invalid as error:
            faults += [
                Fault(f"{name}[{index}].{f.field}".rstrip("."), f.message, index) for f in error.faults
            ]
        if len(faults) >= MAX_FAULTS:
            faults.append(Fault(name, f"was not checked beyond item {index}; mend these faults first"))
            break
    if faults:
        raise Invalid.of(*faults)


def each(model: type[BaseModel], name: str) -> BeforeValidator:
    """`validate_each` for a list at the top of a request body."""
    return BeforeValidator(
        lambda items: list(validate_each(model, items, name)) if type(items) is list else items
    )


def faults_of(errors: Iterable[Mapping[str, Any]]) -> list[Fault]:
    """Pydantic's errors in our terms. They never repeat the input, which may be a sealed bid."""
    faults = []
    for error in errors:
        path = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in error["loc"])
        index = next((step for step in error["loc"] if isinstance(step, int)), None)
        faults.append(Fault(path.removeprefix("."), _message(error), index))
    return faults


def _message(error: Mapping[str, Any]) -> str:
    if error["type"] == "too_long" and error["ctx"]["field_type"] == "Tuple":
        return "must have {max_length} items, not {actual_length}".format_map(error["ctx"])
    plain: str = error["msg"].removeprefix("Value error, ").replace("Input should", "must", 1)
    return _MESSAGES.get(error["type"], plain)
