from app.cli.options import DataDir


def reset_key(data_dir: DataDir = None) -> None:
    """Replace all the first operator's keys with one, when they are lost or leaked.

    The new key is BROKER_OPERATOR_KEY if that is set. Otherwise one is made, printed and kept.
    """
    from app.config import load_settings
    from app.db.migrate import migrate
    from app.runtime.operator_key import reset_operator_key
    from app.runtime.startup import connected, database_url

    settings = load_settings(data_dir=data_dir)
    with database_url(settings, create=False) as url, connected(url, settings) as broker:
        migrate(broker.engine)
        key = reset_operator_key(broker)
    print(f"Operator key: {key}" if key else "The operator's key is now BROKER_OPERATOR_KEY.")
