"""The IEA Wind Task 43 WRA data model, version 1, as metadata."""

from windkern._io.metadata.task43.columns import apply_data_model
from windkern._io.metadata.task43.document import MOST_JSON_BYTES, is_json, parse_json
from windkern._io.metadata.task43.station import DataModel, Logger, is_data_model, read_data_model

__all__ = [
    "MOST_JSON_BYTES",
    "DataModel",
    "Logger",
    "apply_data_model",
    "is_data_model",
    "is_json",
    "parse_json",
    "read_data_model",
]
