from typing import Annotated

from typer import Option

from app.cli.options import DataDir


def worker(data_dir: DataDir = None, supervised: Annotated[bool, Option(hidden=True)] = False) -> None:
    """Run queued and scheduled rounds, and nothing else."""
    import asyncio

    from app.config import load_settings
    from app.db.migrate import migrate
    from app.runtime.logs import configure_logging
    from app.runtime.startup import connected, database_url
    from app.runtime.supervisor import exit_with_parent
    from app.runtime.worker import RoundWorker

    settings = load_settings(data_dir=data_dir)
    configure_logging(settings.log_level)
    with database_url(settings) as url, connected(url, settings) as broker:
        if supervised:
            exit_with_parent()
        else:
            migrate(broker.engine)
        asyncio.run(RoundWorker(broker, url).run())
