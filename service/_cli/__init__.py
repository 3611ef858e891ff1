"""The `modco` command."""

from modco.service._cli.app import main

__all__ = ["main"]
