from pathlib import Path
from typing import Annotated

from typer import Option

from app.cli.options import DataDir, Host, Port

_RADIOS = "Radios (the SAS-CBSD protocol)"


def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    data_dir: DataDir = None,
    workers: Annotated[
        int | None,
        Option(min=0, help="Round worker processes. 0 leaves rounds to `worker`.", show_default="1"),
    ] = None,
    sas_port: Annotated[
        int | None,
        Option(
            min=0,
            max=65_535,
            help="Also serve radios on this port, over mutual TLS. Needs the next three.",
            show_default="off",
            rich_help_panel=_RADIOS,
        ),
    ] = None,
    sas_cert: Annotated[
        Path | None, Option(help="The server's certificate and its chain, in PEM.", rich_help_panel=_RADIOS)
    ] = None,
    sas_key: Annotated[Path | None, Option(help="Its private key, in PEM.", rich_help_panel=_RADIOS)] = None,
    sas_client_ca: Annotated[
        Path | None,
        Option(help="The authorities that sign radios' certificates, in PEM.", rich_help_panel=_RADIOS),
    ] = None,
    sas_host: Annotated[
        str | None,
        Option(help="Address to listen on for radios.", show_default="--host", rich_help_panel=_RADIOS),
    ] = None,
) -> None:
    """Migrate the database and serve the API, rounds included.

    Uses DATABASE_URL if it is set, and otherwise its own PostgreSQL in the data folder.
    """
    from app.api.sas.listener import sas_listener
    from app.cli.http_server import Server, address_of, listen
    from app.config import load_settings
    from app.logs import configure_logging
    from app.runtime.operator_key import key_file
    from app.runtime.startup import running

    settings = load_settings(
        data_dir=data_dir,
        workers=workers,
        sas_host=sas_host,
        sas_port=sas_port,
        sas_cert=sas_cert,
        sas_key=sas_key,
        sas_client_ca=sas_client_ca,
    )
    configure_logging(settings.log_level)
    with (
        listen(host, port) as listener,
        sas_listener(settings, host) as sas,
        running(settings) as (broker, key),
    ):
        address = address_of(listener)
        lines = [f"Spectrum Broker is at {address}", f"API docs: {address}/docs"]
        lines += [sas.announcement] if sas else []
        lines += [f"Operator key: {key}", f"It is kept in {key_file(settings)}"] if key else []
        Server(broker, lambda: print("\n".join(lines), flush=True), sas).run([listener])
