"""Alembic's entry point. `app.storage.migrate` lends it a connection that is already inside a locked transaction."""

from alembic import context

context.configure(connection=context.config.attributes["connection"], transactional_ddl=True)
context.run_migrations()
