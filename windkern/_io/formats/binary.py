"""Files that windkern cannot open, and how to get a readable one from each."""

from pathlib import Path

from windkern._io.core.recording import UnrelatedFileError
from windkern._io.tables.text import first_bytes

_CAMPBELL = "a binary Campbell table", "Convert it to TOA5 with LoggerNet's CardConvert"
_BY_START = {
    b'"TOB1"': _CAMPBELL,
    b'"TOB2"': _CAMPBELL,
    b'"TOB3"': _CAMPBELL,
    b"\xd0\xcf\x11\xe0": ("an old or locked Office file", "Save it as .xlsx or CSV"),
    b"7z\xbc\xaf": ("a 7-Zip archive", "Unpack it and give the folder"),
}
# These formats are closed, and only the name tells them.
_BY_SUFFIX = {
    ".rld": ("a raw NRG SymphoniePRO file", "Export it as text with SymphoniePRO Desktop"),
    ".rwd": ("a raw NRG Symphonie file", "Export it as text with Symphonie Data Retriever"),
    ".nsd": ("an NRG site database", "Export it as text with Symphonie Data Retriever"),
    ".ndf": ("a raw Nomad file", "Export it as text with Nomad Desktop"),
    ".wnd": ("a raw Kintech file", "Export it as text with Atlas or EOL Manager"),
    ".zph": ("a raw ZX lidar file", "Export it as CSV with Waltz"),
    ".windog": ("a Windographer workbook", "Export its time series as text"),
}


class UnexportedFileError(UnrelatedFileError):
    """The file may well hold wind records, but in a maker's own format."""


def explain_binary(path: Path, *, is_text: bool, start: bytes | None = None) -> None:
    """Raise if the start of the file, or the name of one that is no text, tells its maker."""
    start = first_bytes(path) if start is None else start
    known = next((entry for mark, entry in _BY_START.items() if start.startswith(mark)), None)
    if known := known or (None if is_text else _BY_SUFFIX.get(path.suffix.lower())):
        raise UnexportedFileError(f"{path} is {known[0]}, which windkern cannot read. {known[1]}.")
