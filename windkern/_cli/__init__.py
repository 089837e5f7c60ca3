"""The ``windkern`` command."""

import sys


def main(arguments: list[str] | None = None) -> None:
    """Run a command; by default that of this process's own arguments."""
    if arguments is None and sys.argv[1:2] == ["info"] and "xarray" not in sys.modules:
        # xarray would import Dask only to learn that no array is lazy: a third of the time.
        sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
    from windkern._cli.commands import run

    run(sys.argv[1:] if arguments is None else arguments)
