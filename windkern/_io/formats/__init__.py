"""What makers' formats add to a plain table, told from a file's first lines."""

import re

from windkern._io.formats import ammonit, campbell, knmi, lidars, modelled, nrg, sodars, stations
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
    ammonit.METEO,
    sodars.AQ500,
    sodars.SCINTEC,
    modelled.VORTEX,
    modelled.NSRDB,
    modelled.WIND_TOOLKIT,
    modelled.SRW,
    knmi.KNMI,
    # Its header states the clock in words that any table may use.
    Format("Windographer text", r"created .* by windographer"),
)
_SIGNATURES = [(kind, re.compile(kind.signature, re.IGNORECASE)) for kind in _FORMATS]
_LONGEST_LEGEND = 16_000


def detect_format(text: str) -> Format:
    """The first format whose signature starts one of the first lines; titles may come before."""
    starts = [text[line.end() : 2000] for line in re.finditer(r"(?m)^[\"' \t,;]*", text[:400])]
    for kind, signature in _SIGNATURES:
        if kind.is_signed_anywhere:
            if signature.search(f"\n{text[:_LONGEST_LEGEND]}"):
                return kind
        elif any(map(signature.match, starts)):
            return kind
    return _PLAIN
