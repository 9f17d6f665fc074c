"""The first operator's key."""

import logging
import os
from pathlib import Path

from app.config import Settings
from app.db.embedded import default_data_dir
from app.errors import Conflict, Unavailable
from app.services import accounts, keys
from app.services.context import Broker, Role, Scope

log = logging.getLogger(__name__)


def key_file(settings: Settings) -> Path:
    return (settings.data_dir or default_data_dir()) / "operator.key"


def ensure_operator(broker: Broker) -> str | None:
    """Create the first operator if there is none. Return the key that the broker keeps for it, if valid."""
    given, path = broker.settings.operator_key, key_file(broker.settings)
    with broker.transaction() as tx:
        if accounts.first_operator(tx) is None:
            accounts.create(tx, "operator", Role.OPERATOR, _choose_key(broker.settings))
        if given and keys.authenticate(tx, given.get_secret_value()):
            return None
        if given:
            log.warning("BROKER_OPERATOR_KEY is ignored, since an operator exists; `reset-key` applies it")
        kept = path.read_text().strip() if os.access(path, os.R_OK) else None
        return kept if kept and keys.authenticate(tx, kept) else None


def reset_operator_key(broker: Broker) -> str | None:
    """Give the first operator a new key, and end all its others. Return it if the broker made it."""
    with broker.transaction() as tx:
        first, key = accounts.first_operator(tx), _choose_key(broker.settings)
        if first is None:
            accounts.create(tx, "operator", Role.OPERATOR, key)
        elif (holder := keys.authenticate(tx, key)) and holder.id != first.id:
            raise Conflict("key_in_use", "BROKER_OPERATOR_KEY is another account's key. Choose a new one.")
        elif holder and holder.scope is not Scope.FULL:  # Whoever was given it would gain full powers.
            raise Conflict("key_in_use", f"BROKER_OPERATOR_KEY is a {holder.scope} key. Choose a new one.")
        else:
            accounts.rotate_key(tx, first.id, key)
    return None if broker.settings.operator_key else key


def _choose_key(settings: Settings) -> str:
    if settings.operator_key:
        return settings.operator_key.get_secret_value()
    # Written before the commit: a key that is stored but was never kept would lock everybody out.
    return _keep(key_file(settings), keys.new_key())


def _keep(path: Path, key: str) -> str:
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "w") as file:
            file.write(f"{key}\n")
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise Unavailable(
            "key_not_kept",
            f"The operator key cannot be written to {path}: {error.strerror}. "
            "Choose another --data-dir, or set BROKER_OPERATOR_KEY.",
        ) from None
    return key
