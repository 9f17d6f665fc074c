from typing import Annotated

from typer import Option

from app.cli.options import DataDir, Host, Port


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    data_dir: DataDir = None,
    workers: Annotated[
        int | None,
        Option(min=0, help="Round worker processes. 0 leaves rounds to `worker`.", show_default="1"),
    ] = None,
) -> None:
    """Migrate the database and serve the API, rounds included.

    Uses DATABASE_URL if it is set, and otherwise its own PostgreSQL in the data folder.
    """
    from app.cli.http_server import Server, address_of, listen
    from app.config import load_settings
    from app.logs import configure_logging
    from app.runtime.operator_key import key_file
    from app.runtime.startup import running

    settings = load_settings(data_dir=data_dir, workers=workers)
    configure_logging(settings.log_level)
    with listen(host, port) as listener, running(settings) as (broker, key):
        address = address_of(listener)
        lines = [f"Spectrum Broker is at {address}", f"API docs: {address}/docs"]
        lines += [f"Operator key: {key}", f"It is kept in {key_file(settings)}"] if key else []
        Server(broker, lambda: print("\n".join(lines), flush=True)).run([listener])
