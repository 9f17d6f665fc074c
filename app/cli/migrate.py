from app.cli.options import DataDir


def migrate(data_dir: DataDir = None) -> None:
    """Bring the database to this release's schema."""
    from app.config import load_settings
    from app.db.migrate import migrate as upgrade
    from app.runtime.startup import connected, database_url

    settings = load_settings(data_dir=data_dir)
    with database_url(settings) as url, connected(url, settings) as broker:
        print(f"The database is at revision {upgrade(broker.engine)}.")
