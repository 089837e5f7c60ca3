"""Turns directions by what the logger has not yet added, and applies a vane's certificate."""

from datetime import datetime

from windkern._io.core.recording import Correction
from windkern._io.metadata.task43.corrections import OTHER_SIGNAL, Say, slope_ratio
from windkern._io.metadata.task43.profilers import Pose, Profiler
from windkern._io.metadata.task43.station import Calibration, Logger, Mounting, Setup

# A slope that is out by these shares moves a direction by up to 5° and 36°.
_DOUBTFUL_GAIN, _ABSURD_GAIN = 5 / 360, 0.1
# Offsets are often rounded when they are typed into a logger.
_SAME_ANGLE, _DOUBTFUL_ANGLE = 0.051, 5.0


def vane_correction(
    setup: Setup, certificate: Calibration | None, mounting: Mounting, logger: Logger, say: Say
) -> Correction | None:
    """A vane reads zero at its dead band."""
    added, source = setup.offset, "offset"
    if logger.adds_boom_to_vanes and setup.boom is not None:
        added, source = (added or 0) + setup.boom, "boom bearing plus offset"
    doubt = "that is how this logger is taken to count" if source != "offset" else None
    zero = "dead band", mounting.dead_band
    return _correction(setup, certificate, zero, (source, added), doubt, say)


def profiler_correction(
    setup: Setup, certificate: Calibration | None, profiler: Profiler, time: datetime, say: Say
) -> Correction | None:
    """A lidar or sodar reads zero where its north mark points."""
    added, source, doubt = setup.offset, "offset", None
    typed = profiler.typed.at(time, Pose()).orientation
    if typed is not None and not added:
        added, source = typed, "stated orientation"
    elif typed and added and abs(_signed(added - typed)) > _SAME_ANGLE:
        added, source = added + typed, "stated orientation plus offset"
        doubt = "the device is taken to have added both"
    zero = "device orientation", profiler.installed.at(time, Pose()).orientation
    return _correction(setup, certificate, zero, (source, added), doubt, say)


def _correction(
    setup: Setup,
    certificate: Calibration | None,
    zero: tuple[str, float | None],
    logged: tuple[str, float | None],
    doubt: str | None,
    say: Say,
) -> Correction | None:
    """``(direction − logger offset) × ratio of the slopes + certificate offset + bearing``.

    ``zero`` is the name and the bearing of the instrument's zero, and ``logged`` the name and the
    size of what the logger has added. ``doubt`` is an assumption on which the latter rests.
    """
    (mark, bearing), (source, stated) = zero, logged
    added = stated or 0.0
    gain, certified = _certified(setup, certificate, bearing, say)
    is_certificates = bool(certified) and abs(_signed(added - certified)) <= _SAME_ANGLE
    if bearing is not None:
        turn = _signed(bearing + certified - added)
        if stated is None:
            doubt = "its offset is null"
        elif is_certificates:
            doubt = "that offset is only the certificate's, so it is taken to hold no bearing"
        plus = f" plus the certificate's offset of {certified:g}°" if certified else ""
        caution = f"; {doubt}. Check that they were not turned already" if doubt and turn else ""
        say(
            f"directions are turned by {turn:g}°: the {mark} at {bearing:g}°{plus} less the "
            f"logger's {source} of {added:g}°{caution}",
            bool(caution) or min(abs(turn), abs(_signed(certified))) > _DOUBTFUL_ANGLE,
        )
    else:
        # An offset in the logger is then taken for the bearing, and may include the certificate's.
        turn = _signed(certified) if stated == 0 else 0.0
        is_left = bool(certified and not turn and not is_certificates)
        left = f", and the certificate's offset of {certified:g}° is not applied" if is_left else ""
        say(
            f"no {mark} is given, so directions are turned by {turn:g}°{left}",
            abs(_signed(certified)) > _DOUBTFUL_ANGLE and not is_certificates,
        )
    if gain == 1:
        return Correction(1.0, turn) if turn else None
    # The scale starts at the instrument's zero. A live zero, as of 4 to 20 mA, lies at a signal
    # that the certificate's large offset cancels.
    has_live_zero = abs(_signed(certified)) > _DOUBTFUL_ANGLE
    start = (added - certified * has_live_zero) % 360
    pivot = start + _signed(added - start)
    return Correction(gain, turn + (1 - gain) * pivot, start)


def _certified(
    setup: Setup, certificate: Calibration | None, bearing: float | None, say: Say
) -> tuple[float, float]:
    """The gain and the offset that the certificate asks for."""
    if certificate is None:
        return 1.0, 0.0
    offset = certificate.offset or 0.0
    if bearing and abs(_signed(offset - bearing)) <= _SAME_ANGLE:
        say("the certificate's offset repeats the bearing, and is counted once", False)
        offset = 0.0
    if certificate.slope is None or (setup.slope is None and offset == setup.offset):
        return 1.0, offset
    gain = slope_ratio(setup, certificate, say)
    if gain is not None and abs(gain - 1) > _ABSURD_GAIN:
        say(OTHER_SIGNAL, True)
        gain = None
    if gain is None:
        return 1.0, offset if offset == setup.offset else 0.0
    if gain != 1:
        remark = f"directions are scaled by {gain:.5f}, the certificate's slope over the logger's"
        say(remark, abs(gain - 1) > _DOUBTFUL_GAIN)
    return gain, offset


def _signed(degrees: float) -> float:
    """The same angle from −180° to 180°."""
    return round(180 - (180 - degrees) % 360, 9)
