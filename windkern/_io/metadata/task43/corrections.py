"""From what the logger was told to what the certificate says."""

import math
from collections.abc import Callable
from typing import NamedTuple

from windkern._io.core.recording import Correction
from windkern._io.metadata.task43.station import Calibration, Setup
from windkern._model.units import is_unit, to_standard

#: Takes a remark about the sensor, and whether it is doubtful.
Say = Callable[[str, bool], None]
_TYPICAL_SPEED, _DOUBTFUL_CHANGE = 8.0, 0.05
_NO_OFFSET = "the logger or the certificate has no offset, so the two are taken to agree"
_AS_CERTIFIED = "logged with the certificate's slope and offset"
OTHER_SIGNAL = (
    "the certificate is too far from the logger's slope and offset to be for the same signal, and "
    "is not applied. Give it in the logger's terms"
)


class _Air(NamedTuple):
    """A typical reading, and the changes of it that are doubtful and absurd, in the first unit."""

    #: The units in which a certificate may be.
    units: tuple[str, ...]
    typical: float
    doubtful: float
    absurd: float


# A doubtful change of temperature or pressure moves the air's density by about 1%.
_AIR = {
    "temperature": _Air(("K", "degC", "degF"), 283.15, 2.8, 30),
    "pressure": _Air(("Pa", "hPa", "kPa"), 95_000, 950, 20_000),
    "humidity": _Air(("%", "fraction"), 70, 10, 40),
}


def speed_correction(
    setup: Setup, certificate: Calibration | None, unit: str | None, say: Say
) -> Correction | None:
    """``(u − logger offset) × certificate slope / logger slope + certificate offset``, in m/s."""
    if certificate is None or (unit and not is_unit(unit, "speed")):
        return None
    if not setup.slope or not certificate.slope or min(setup.slope, certificate.slope) < 1e-9:
        say("the logger or the certificate has no positive slope, so nothing is calibrated", False)
        return None
    logged = to_standard(1.0, unit, "speed", "")
    ratio = certificate.slope / setup.slope
    # Most certificates state no unit. Beside a logger in mph or knots it may well be in m/s.
    certified = min(logged, 1.0, key=lambda scale: abs(math.log(ratio * scale / logged)))
    if certificate.unit and is_unit(certificate.unit, "speed"):
        certified = to_standard(1.0, certificate.unit, "speed", "")
    elif logged != 1:
        say(f"the certificate is taken to be in {unit if certified == logged else 'm/s'}", False)
    gain = ratio * certified / logged
    if setup.offset is not None and certificate.offset is not None:
        before, after = setup.offset * logged, certificate.offset * certified
    else:
        say(_NO_OFFSET, False)
        before = after = (setup.offset or 0) * logged + (certificate.offset or 0) * certified
    shift = after - gain * before
    if (gain, shift) == (1, 0):
        say(_AS_CERTIFIED, False)
        return None
    change = gain - 1 + shift / _TYPICAL_SPEED
    say(
        f"calibrated from the logger's slope {setup.slope:g} and offset {before:g} m/s to "
        f"{certificate.slope:g} and {after:g} m/s, which is {change:+.3%} at "
        f"{_TYPICAL_SPEED:g} m/s",
        abs(change) > _DOUBTFUL_CHANGE,
    )
    return Correction(gain, shift)


def air_correction(
    setup: Setup, certificate: Calibration, unit: str | None, kind: str, say: Say
) -> Correction | None:
    """The same line as for a speed, for a temperature, a pressure or a humidity."""
    if unit is None or not is_unit(unit, kind):
        return None
    if (ratio := slope_ratio(setup, certificate, say)) is None:
        return None
    air, offsets = _AIR[kind], (setup.offset, certificate.offset)
    if None in offsets:
        say(_NO_OFFSET, False)
    before = setup.offset if setup.offset is not None else certificate.offset or 0.0
    after = certificate.offset if certificate.offset is not None else before

    def line(certified: str) -> Correction:
        (scale, zero), (new_scale, new_zero) = _scale(unit, kind), _scale(certified, kind)
        gain = ratio * new_scale / scale
        return Correction(gain, after * new_scale + new_zero - gain * (before * scale + zero))

    def change(correction: Correction) -> float:
        return (correction.gain - 1) * air.typical + correction.shift

    units = [unit] if None in offsets else [unit, *air.units]
    if certificate.unit and is_unit(certificate.unit, kind):
        units = [certificate.unit]
    fitting = [
        certified
        for certified in units
        if 0.5 < line(certified).gain < 2 and abs(change(line(certified))) < air.absurd
    ]
    if not fitting:
        say(OTHER_SIGNAL, True)
        return None
    certified = min(fitting, key=lambda name: abs(math.log(line(name).gain)))
    if _scale(certified, kind) != _scale(unit, kind):
        say(f"the certificate is taken to be in {certified}", False)
    elif (ratio, before) == (1, after):
        say(_AS_CERTIFIED, False)
        return None
    correction = line(certified)
    say(
        f"calibrated from the logger's slope and offset to the certificate's, which is "
        f"{change(correction):+.4g} {air.units[0]} at {air.typical:g} {air.units[0]}",
        abs(change(correction)) > air.doubtful,
    )
    return correction


def slope_ratio(setup: Setup, certificate: Calibration, say: Say) -> float | None:
    """The certificate's slope over the logger's, or None if the two cannot be compared."""
    if setup.slope is None and certificate.slope is None and setup.offset is not None:
        return 1.0
    if setup.slope and certificate.slope:
        return certificate.slope / setup.slope
    say(
        "the logger or the certificate has no slope, so the certificate is not applied. If the "
        "logger does not hold it already, give both slopes",
        certificate.slope not in (None, 1) or certificate.offset not in (None, 0, setup.offset),
    )
    return None


def _scale(unit: str, kind: str) -> tuple[float, float]:
    """The size of a unit, and where its zero lies, in windkern's own."""
    zero = to_standard(0.0, unit, kind, "")
    return round(to_standard(1.0, unit, kind, "") - zero, 12), zero
