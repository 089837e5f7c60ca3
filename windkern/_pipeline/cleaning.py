"""The cleaning logs that `analyse` is given."""

from collections.abc import Sequence
from typing import TypeAlias

import pandas as pd

from windkern._io.metadata.cleaning import read_cleaning_log
from windkern._io.metadata.load import MetadataSource, PathLike, load_metadata
from windkern._model.errors import ArgumentError, warn

_Log: TypeAlias = PathLike | pd.DataFrame
#: A cleaning log or its file, or several.
Cleaning: TypeAlias = _Log | Sequence[_Log] | None


def load_logs(
    cleaning: Cleaning, date_order: str | None, metadata: MetadataSource
) -> list[pd.DataFrame]:
    """The logs as tables. Their dates are in the metadata's order unless one is given."""
    if isinstance(cleaning, str) or not isinstance(cleaning, Sequence):
        cleaning = [] if cleaning is None else [cleaning]
    if not cleaning:
        if date_order is not None:
            raise ArgumentError(
                "The date order is that of a cleaning log, but none is given. "
                "For the mast's own files, give date_order as metadata."
            )
        return []
    order = date_order or load_metadata(metadata).date_order
    logs = []
    for log in cleaning:
        logs.append(
            log if isinstance(log, pd.DataFrame) else read_cleaning_log(log, date_order=order)
        )
        if logs[-1].empty:
            name = "A cleaning log" if isinstance(log, pd.DataFrame) else log
            warn("minor", "empty_side_file", f"{name} holds no rule, so it changes nothing.")
    return logs
