"""The ``windkern`` command."""

from windkern._cli.commands import main

__all__ = ["main"]
