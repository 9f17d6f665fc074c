"""What a command leaves after long work: its files, and a few lines on what it found."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from app.errors import Invalid


def check_writable(flag: str, path: Path) -> None:
    """Refuse before the work starts, which can take minutes."""
    folder = Path(os.path.realpath(path)).parent
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise Invalid("invalid_input", f"{flag}: {folder} is not a folder that can be written to.")
    if path.exists() and not path.is_file():
        raise Invalid("invalid_input", f"{flag}: {path} is not a plain file. Give a file's name.")


def picture_beside(sheet: Path, picture: Path | None) -> Path:
    """The path of --picture, which by default is that of --out with another ending."""
    picture = picture or sheet.with_suffix(".png")
    if os.path.realpath(picture) == os.path.realpath(sheet):
        raise Invalid("invalid_input", f"The sheet and the picture are both {sheet}. Change --out.")
    return picture


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is whole."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".draft-{secrets.token_hex(8)}.part")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        draft.unlink(missing_ok=True)


def print_findings(findings: Iterable[tuple[str, object]], warnings: Iterable[str]) -> None:
    """Each finding is a label and its text. Warnings go to standard error, after them."""
    for label, text in findings:
        print(f"{label:<10} {text}", flush=True)
    for warning in warnings:
        print(f"Warning: {warning}", file=sys.stderr)
