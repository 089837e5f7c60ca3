"""The TOML file that names the distributions of a Monte Carlo run."""

from collections.abc import Mapping
from typing import Any

from windkern._io.metadata.load import MetadataSource, as_path
from windkern._io.tables.text import MEGABYTE, parse_toml, read_text


def load_inputs(source: MetadataSource) -> dict[str, Any]:
    """The file's tables by input, or a copy of a mapping of that shape."""
    if source is None or isinstance(source, Mapping):
        return dict(source or {})
    path = as_path(source, "inputs")
    return parse_toml(path, read_text(path, MEGABYTE), "See docs/uncertainty.md for its shape.")
