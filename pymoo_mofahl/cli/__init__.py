"""The `mofahl` command."""

from pymoo_mofahl.cli.commands import main

__all__ = ["main"]
