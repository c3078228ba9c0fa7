"""Commands."""

from app.cli.arguments import Commands


def register(commands: Commands) -> None:
    """Add this module's commands."""
