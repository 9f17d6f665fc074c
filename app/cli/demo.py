from app.cli.options import Host, Port

_TITLES = {"operator": "operator", "primary": "licence holder", "secondary": "bidder"}


def demo(host: Host = "127.0.0.1", port: Port = 8000) -> None:
    """Start a throwaway broker, fill a market, run a round, and stay up for browsing."""
    import tempfile
    import threading
    from pathlib import Path

    from app.cli.http_server import Server, address_of, listen
    from app.config import load_settings
    from app.logs import configure_logging
    from app.runtime.startup import running

    configure_logging("warning")
    with listen(host, port) as listener, tempfile.TemporaryDirectory(prefix="spectrum-demo-") as folder:
        # Never the real database, whatever the environment says.
        throwaway = {"database_url": None, "operator_key": None, "data_dir": Path(folder), "workers": 1}
        with running(load_settings(log_level="warning").model_copy(update=throwaway)) as (broker, key):
            show = threading.Thread(target=_show, args=(address_of(listener), key), daemon=True)
            Server(broker, show.start).run([listener])


def _show(address: str, key: str) -> None:
    import time
    from urllib.parse import urlencode

    import httpx

    from app.cli.demo_market import MARKET, STORY, fill_and_run
    from app.cli.report import print_result

    headers = {"Authorization": f"Bearer {key}"}
    with httpx.Client(base_url=address, headers=headers, timeout=60, trust_env=False) as client:
        shown = fill_and_run(client, hour=int(time.time()) // 3600 * 3600)
    print_result(shown.result, shown.notes)
    print(f"\n{STORY}\n\nAPI docs: {address}/docs")
    keys = {"operator": key, **shown.keys}
    for role, role_key in keys.items():
        print(f"{role.capitalize()} key: {role_key}")
    print("\nOpen the console, signed in:")
    for role, role_key in keys.items():
        # A browser never sends a URL's fragment, so the key reaches no log of the broker or of a proxy.
        print(f"  as {_TITLES[role]:<16}{address}/#{urlencode({'key': role_key, 'market': MARKET})}")
    print("\nCtrl-C stops the demo and deletes its data.", flush=True)
