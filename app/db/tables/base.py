"""What every table shares."""

from typing import Any

from sqlalchemy import (
    Column,
    MetaData,
    Uuid,
)
from sqlalchemy.dialects.postgresql import JSONB

metadata = MetaData(
    naming_convention={
        "pk": "%(table_name)s_pkey",
        "fk": "%(table_name)s_%(column_0_N_name)s_fkey",
        "uq": "%(table_name)s_%(column_0_N_name)s_key",
        "ix": "%(table_name)s_%(column_0_N_name)s_idx",
        "ck": "%(table_name)s_%(constraint_name)s",
    }
)

Id = Uuid(as_uuid=False)
Json = JSONB(none_as_null=True)

# Marks a foreign key that joins follow, but that is no constraint: a trigger checks it, once a statement.
BY_TRIGGER = {"by_trigger": True}


def required(name: str, *arguments: Any, **options: Any) -> Column[Any]:
    return Column(name, *arguments, nullable=False, **options)
