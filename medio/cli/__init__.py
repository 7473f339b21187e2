"""The `medio` command."""

from medio.cli.arguments import main

__all__ = ["main"]
