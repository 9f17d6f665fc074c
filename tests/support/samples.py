"""Reading all that a broker holds, and the samples of released databases."""

from tests.support.cases import ROOT

SAMPLES = ROOT / "tests" / "contract" / "released"
SAMPLE_KEY = "the-operator-key-of-the-samples"
REPEATED = {"Idempotency-Key": "sample"}


def everything(operator):
    names = ("accounts", "markets", "channels", "bids", "rounds", "leases", "events", "devices", "webhooks")
    found = {name: operator.items(name) for name in names}
    found["statements"] = [
        operator.get("statement", account_id=account["id"]) for account in found["accounts"]
    ]
    listed = [market["name"] for market in found["markets"] if market["conflict_list"]]
    found["conflict_lists"] = [operator.get(f"markets/{name}/conflicts") for name in listed]
    completed = [f"rounds/{done['id']}" for done in found["rounds"] if done["status"] == "completed"]
    return found | {
        f"{name}s": [operator.get(f"{path}/{name}") for path in completed] for name in ("scenario", "result")
    }
