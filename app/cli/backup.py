import sys
from pathlib import Path
from typing import Annotated

from typer import Argument

from app.cli.options import DataDir
from app.errors import Conflict, NotFound

_IN_CLEAR = (
    "Warning: the connection to the database did not use TLS, so the sealed bids crossed it in clear. "
    "Set sslmode in DATABASE_URL: verify-full or require to insist on TLS, or disable to accept this."
)


def backup(
    file: Annotated[Path, Argument(help="The file to create, such as broker.sql.gz.")],
    data_dir: DataDir = None,
) -> None:
    """Save the whole database to a file. The broker may keep running."""
    from app.config import load_settings
    from app.db.backup import back_up
    from app.runtime.startup import database_url

    if file.exists():
        raise Conflict("file_exists", f"{file} exists. Choose a new name, so that no backup is lost.")
    if not file.parent.is_dir():
        raise NotFound("no_folder", f"There is no folder {file.parent}.")
    settings = load_settings(data_dir=data_dir)
    with database_url(settings, create=False) as url:
        client = back_up(url, file)
    if settings.database_url and client.fell_back_to_clear:
        print(_IN_CLEAR, file=sys.stderr)
    print(f"Saved {file}. It holds every sealed bid: keep it private.")


def restore(
    file: Annotated[Path, Argument(help="A file that `backup` wrote.")], data_dir: DataDir = None
) -> None:
    """Load a backup into an empty database or a new data folder, and migrate it."""
    from app.config import load_settings
    from app.db.backup import restore as load
    from app.db.migrate import is_empty, migrate
    from app.runtime.startup import connected, database_url

    settings = load_settings(data_dir=data_dir)
    with database_url(settings) as url, connected(url, settings) as broker:
        if not is_empty(broker.engine):
            raise Conflict(
                "database_in_use",
                "This database already holds a broker. Restore into a new --data-dir or database.",
            )
        client = load(url, file)
        if settings.database_url and client.fell_back_to_clear:
            print(_IN_CLEAR, file=sys.stderr)
        print(f"Restored {file}, now at revision {migrate(broker.engine)}. Its keys work as they did.")
