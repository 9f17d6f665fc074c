from app.cli.options import Host, Port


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

    import httpx

    from app.cli.demo_market import STORY, fill_and_run
    from app.cli.report import print_result

    headers = {"Authorization": f"Bearer {key}"}
    with httpx.Client(base_url=address, headers=headers, timeout=60, trust_env=False) as client:
        shown = fill_and_run(client, today=int(time.time()) // 86_400 * 86_400)
    print_result(shown.result)
    print(f"\n{STORY}\n\nAPI docs: {address}/docs")
    for role, role_key in {"operator": key, **shown.keys}.items():
        print(f"{role.capitalize()} key: {role_key}")
    print("Ctrl-C stops the demo and deletes its data.", flush=True)
