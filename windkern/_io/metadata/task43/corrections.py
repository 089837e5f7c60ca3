"""From what the logger was told to what the certificate and the mounting say."""

import math
from collections.abc import Callable

from windkern._io.core.recording import Correction
from windkern._io.metadata.task43.station import Calibration, Logger, Mounting, Setup
from windkern._model.units import is_unit, to_standard

#: Takes a remark about the sensor, and whether it is doubtful.
Say = Callable[[str, bool], None]
_TYPICAL_SPEED, _DOUBTFUL_CHANGE = 8.0, 0.05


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
    # A certificate states no unit. Beside a logger in mph or knots it may well be in m/s.
    certified = min(logged, 1.0, key=lambda scale: abs(math.log(ratio * scale / logged)))
    if logged != 1:
        say(f"the certificate is taken to be in {unit if certified == logged else 'm/s'}", False)
    gain = ratio * certified / logged
    if setup.offset is not None and certificate.offset is not None:
        before, after = setup.offset * logged, certificate.offset * certified
    else:
        say("the logger or the certificate has no offset, so the two are taken to agree", False)
        before = after = (setup.offset or 0) * logged + (certificate.offset or 0) * certified
    shift = after - gain * before
    if (gain, shift) == (1, 0):
        say("logged with the certificate's slope and offset", False)
        return None
    change = gain - 1 + shift / _TYPICAL_SPEED
    say(
        f"calibrated from the logger's slope {setup.slope:g} and offset {before:g} m/s to "
        f"{certificate.slope:g} and {after:g} m/s, which is {change:+.3%} at "
        f"{_TYPICAL_SPEED:g} m/s",
        abs(change) > _DOUBTFUL_CHANGE,
    )
    return Correction(gain, shift)


def vane_correction(
    setup: Setup, mounting: Mounting, logger: Logger, say: Say
) -> Correction | None:
    """A vane reads zero at its dead band, so turn it by what the logger has not yet added."""
    if mounting.dead_band is None:
        say("no dead band bearing is given, so directions are turned by 0°", False)
        return None
    added, source = setup.offset or 0.0, "offset"
    if logger.adds_boom_to_vanes and setup.boom is not None:
        added, source = added + setup.boom, "boom bearing plus offset"
    turn = round(180 - (180 - mounting.dead_band + added) % 360, 9)
    is_assumed = setup.offset is None or source != "offset"
    null = ", its offset being null" if setup.offset is None else ""
    say(
        f"directions are turned by {turn:g}°: the dead band at {mounting.dead_band:g}° less the "
        f"logger's {source} of {added:g}°{null}",
        is_assumed and turn != 0,
    )
    return Correction(1.0, turn) if turn else None
