"""Reading a sheet that a command was given. A command may take several, so each message names its file."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from app.errors import Invalid
from app.formats.sheets import ConflictSheet, Sheet

Read = TypeVar("Read", bound=Sheet[Any] | ConflictSheet)


def read_sheet(file: Path, reader: Callable[[bytes], Read]) -> Read:
    try:
        sheet = reader(file.read_bytes())
    except Invalid as error:
        raise in_file(file, error) from None
    if ignored := sheet.reading.ignored_columns:
        print(f"{file}: ignored the columns {', '.join(map(repr, ignored))}", file=sys.stderr)
    return sheet


def in_file(file: Path, error: Invalid) -> Invalid:
    return Invalid(error.code, f"{file}: {error.detail}", error.faults)
