from app.cli.options import DataDir, Supervised


def worker(data_dir: DataDir = None, supervised: Supervised = False) -> None:
    """Run queued and scheduled rounds, and nothing else."""
    import os

    from app.config import load_settings
    from app.db.migrate import migrate
    from app.logs import configure_logging
    from app.runtime.startup import connected, database_url
    from app.runtime.supervisor import GRACE_S, exit_with_parent, precompiling
    from app.runtime.worker import RoundWorker

    settings = load_settings(data_dir=data_dir)
    configure_logging(settings.log_level)
    with database_url(settings) as url, connected(url, settings) as broker:
        if supervised:
            exit_with_parent()
        else:
            migrate(broker.engine)
        with precompiling(settings):
            finished = RoundWorker(broker, url).run(GRACE_S if supervised else None)
        if not finished:
            os._exit(0)  # a search cannot be interrupted, and an orderly exit would wait for a store
