"""Bring a database's tables up to this release."""

from pathlib import Path

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from app.errors import ServiceError
from app.storage.database import Database

_LOCK = int.from_bytes(b"riskcore")


def upgrade(db: Database, revision: str = "head") -> None:
    """Migrate in one transaction, so that it happens wholly or not at all, and once however many processes try."""
    config = Config()
    config.set_main_option("script_location", str(_scripts()).replace("%", "%%"))
    known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
    with db.write() as connection:
        if db.is_postgres:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_LOCK)))
        current = MigrationContext.configure(connection).get_current_revision()
        if current is not None and current not in known:
            raise ServiceError(
                f"the database at {db} is at revision {current}, which this release does not know; "
                "upgrade riskcore, or give it a database of its own"
            )
        config.attributes["connection"] = connection
        try:
            command.upgrade(config, revision)
        except sa.exc.DBAPIError as error:
            if error.connection_invalidated:
                raise
            reason = str(error.orig).partition("\n")[0]
            raise ServiceError(f"cannot migrate the database at {db}, which is left as it was: {reason}") from error


def _scripts() -> Path:
    """The wheel has them inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parent.parent
    return package / "migrations" if (package / "migrations" / "env.py").exists() else package.parent / "migrations"
