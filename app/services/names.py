"""Finding stored names by any of their spellings, which `app.formats.names` defines."""

from sqlalchemy import ColumnElement, func, select

from app.formats.names import Names, name_key
from app.services.context import Transaction

# Printable ASCII with no outer space. Such a name is its own key.
_PLAIN = "^[!-~]([ -~]*[!-~])?$"


def may_spell(column: ColumnElement[str], name: str) -> ColumnElement[bool]:
    """True of every spelling of the name, and of few other names. `Names` tells them apart."""
    return (column == name_key(name)) | ~column.regexp_match(_PLAIN)


def names_like(tx: Transaction, column: ColumnElement[str], name: str) -> Names:
    return Names(tx.db.scalars(select(column).where(may_spell(column, name))))


def reserve(tx: Transaction, kind: str, name: str) -> None:
    """Wait for whoever else is creating this name, since a unique index sees only exact spellings."""
    tx.db.execute(select(func.pg_advisory_xact_lock(func.hashtext(kind), func.hashtext(name_key(name)))))
