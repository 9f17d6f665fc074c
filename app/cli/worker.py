from app.cli.options import DataDir, Supervised


def worker(data_dir: DataDir = None, supervised: Supervised = False) -> None:
    """Run queued and scheduled rounds, and nothing else."""
    import asyncio

    from app.config import load_settings
    from app.db.migrate import migrate
    from app.logs import configure_logging
    from app.runtime.startup import connected, database_url
    from app.runtime.supervisor import exit_with_parent, precompiling
    from app.runtime.worker import RoundWorker

    settings = load_settings(data_dir=data_dir)
    configure_logging(settings.log_level)
    with database_url(settings) as url, connected(url, settings) as broker:
        if supervised:
            exit_with_parent()
        else:
            migrate(broker.engine)
        with precompiling(settings):
            asyncio.run(RoundWorker(broker, url).run())
