"""Flags that several commands take."""

from pathlib import Path
from typing import Annotated

from typer import Option

Host = Annotated[str, Option(help="Address to listen on.")]
Port = Annotated[int, Option(min=0, max=65_535, help="Port to listen on. 0 picks a free one.")]
DataDir = Annotated[
    Path | None,
    Option(
        help="Folder of the embedded database and the operator key.", show_default="the user's data folder"
    ),
]
Supervised = Annotated[bool, Option(hidden=True)]  # started by another command, and to end with it
