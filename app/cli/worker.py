from typing import Annotated

from typer import Option

from app.cli.options import DataDir, Supervised

CourierOf = Annotated[int | None, Option(hidden=True)]  # post webhooks for the worker with this id
RunnerOn = Annotated[int | None, Option(hidden=True)]  # run the rounds that arrive on this file descriptor


def worker(
    data_dir: DataDir = None,
    supervised: Supervised = False,
    courier_of: CourierOf = None,
    runner_on: RunnerOn = None,
) -> None:
    """Run queued and scheduled rounds and post webhooks, without the API."""
    import os
    import signal

    if runner_on is not None:
        # A service manager may signal all of a service's processes. The worker decides when a round ends.
        signal.signal(signal.SIGTERM, signal.SIG_IGN)

    from app.config import load_settings
    from app.db.migrate import migrate
    from app.logs import configure_logging
    from app.runtime.startup import connected, database_url
    from app.runtime.supervisor import GRACE_S, exit_with_parent, precompiling

    settings = load_settings(data_dir=data_dir)
    configure_logging(settings.log_level)
    with database_url(settings) as url, connected(url, settings) as broker:
        if supervised:
            exit_with_parent()
        else:
            migrate(broker.engine)
        if courier_of is not None:
            from app.api.models.webhooks import body_of
            from app.runtime.courier.courier import run_courier

            run_courier(broker, courier_of, body_of)
            return
        if runner_on is not None:
            from app.runtime.runners import run_for_worker

            run_for_worker(broker, runner_on)
            return

        from app.runtime.worker import RoundWorker

        with precompiling(settings):
            finished = RoundWorker(broker, url).run(GRACE_S if supervised else None)
        if not finished:
            os._exit(0)  # which ends the runners too
