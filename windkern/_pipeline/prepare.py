"""From files to a mast that is flagged and free of tower shadow."""

from collections.abc import Callable
from typing import NamedTuple

import xarray as xr

from windkern._io.metadata.load import MetadataSource
from windkern._io.read import Paths, read
from windkern._model.errors import ArgumentError
from windkern._model.layouts import loaded
from windkern._pipeline.cleaning import Cleaning, load_logs
from windkern._pipeline.shadow import Shadow, remove_shadow
from windkern._steps.quality.check import check_quality
from windkern._steps.quality.cleaning import apply_cleaning


class Prepared(NamedTuple):
    """The fields are those of `Analysis`."""

    measured: xr.Dataset
    mast: xr.Dataset
    fit: xr.Dataset | None


def prepare(
    source: xr.Dataset | Paths,
    announce: Callable[[str], object],
    *,
    metadata: MetadataSource = None,
    cleaning: Cleaning = None,
    date_order: str | None = None,
    shadow: Shadow = "fit",
) -> Prepared:
    """The arguments are those of `analyse`."""
    announce("Reading")
    logs = load_logs(cleaning, date_order, metadata)
    if isinstance(source, xr.DataTree):
        raise ArgumentError(
            "source is a tree of masts. Give one of them, as tree[NAME].to_dataset(); "
            "or for all use windkern.analyse_archive."
        )
    if not isinstance(source, xr.Dataset):
        source = read(source, metadata=metadata)
    elif metadata is not None:
        raise ArgumentError("metadata describes files, but source is a dataset. Pass it to read.")
    source = loaded(source)
    announce("Checking quality")
    for log in logs:
        source = apply_cleaning(source, log)
    measured = check_quality(source)
    announce("Removing tower shadow")
    return Prepared(measured, *remove_shadow(measured, shadow))
