"""What makers' formats add to a plain table, told from a file's first lines."""

import re

from windkern._io.formats import campbell, lidars, nrg, stations
from windkern._io.formats.description import Format

_PLAIN = Format("delimited text", "")
_FORMATS = (
    campbell.TOA5,
    nrg.SDR,
    nrg.SYMPHONIE_PRO,
    lidars.WINDCUBE,
    lidars.ZX,
    stations.MIDAS,
    stations.ISD,
    stations.ISD_CSV,
    # Its header states the clock in words that any table may use.
    Format("Windographer text", r"created .* by windographer"),
)


def detect_format(text: str) -> Format:
    """The first format whose signature starts one of the first lines; titles may come before."""
    starts = [text[line.end() : 2000] for line in re.finditer(r"(?m)^[\"' \t,;]*", text[:400])]
    return next(
        (f for f in _FORMATS if any(re.match(f.signature, s, re.IGNORECASE) for s in starts)),
        _PLAIN,
    )
