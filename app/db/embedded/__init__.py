"""A private PostgreSQL in a data folder, for when no DATABASE_URL is given."""

from app.db.embedded.folder import default_data_dir
from app.db.embedded.programs import program
from app.db.embedded.server import EmbeddedPostgres, attached

__all__ = ["EmbeddedPostgres", "attached", "default_data_dir", "program"]
