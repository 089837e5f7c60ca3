"""What loggers' clocks get wrong: midnight's date, summer time, and a reset to their first day."""

import numpy as np

from windkern._io.core.recording import Notes, Recording
from windkern._io.tables.zones import civil_to_utc, is_descending, standard_offset
from windkern._model.clock import Times, commonest_step, duration
from windkern._types import Booleans

_HOUR, _DAY = 3600 * 10**9, 86400 * 10**9
#: Stamps that lie over a year from all others form a group of their own.
_FAR = 366 * _DAY
#: The days on which clocks start after a loss of power.
_FIRST_DAYS = np.array(["1900", "1904", "1970", "1980", "1990", "2000", "2001"], "M8[ns]")
_LONGEST_RESET, _FEW = 28 * _DAY, 0.05


def mend_midnights(recording: Recording, notes: Notes) -> None:
    """Move a midnight by a day where the rows around it show that it has the wrong date.

    Some loggers close a day with 00:00 of that same day, and some open one with 24:00.
    """
    ticks = recording.time.view(np.int64)
    if not (ticks[1:] < ticks[:-1]).any():
        return
    order = slice(None, None, -1 if is_descending(recording.time) else 1)
    ticks = ticks[order]
    step = 1e9 * (commonest_step(recording.time[order]) or 0)
    local = (ticks + round(_HOUR * (recording.utc_offset or 0))) % _DAY
    # Stamps that state their offset are in UTC by now, and may have been in summer time.
    is_midnight = (local == 0) | ((local == _DAY - _HOUR) & (recording.utc_offset is not None))
    before, after = np.append(ticks[0], ticks[:-1]), np.append(ticks[1:], np.iinfo(np.int64).max)
    early = is_midnight & (ticks < before) & (before < ticks + _DAY) & (ticks + _DAY < after)
    late = is_midnight & (after < ticks) & (before < ticks - _DAY) & (ticks - _DAY < after)
    shift = _DAY * (early.astype(np.int64) - late)
    # One of them must follow its neighbour without a gap, or the rows are merely out of order.
    if step < _DAY and ((early | late) & (ticks + shift - before <= step)).any():
        recording.time = (ticks + shift)[order].copy().view("M8[ns]")
        notes.add(
            "Midnight is written with the date of the wrong day, as the order of the rows shows. "
            "Those stamps were moved by a day."
        )


def apply_zones(recordings: list[Recording], stated: float | None, notes: Notes) -> None:
    """Move to UTC the stamps whose header names a zone that has summer time.

    Loggers often stay on standard time whatever their header says, and "CET" is often written
    for a clock that does change. So the nights of the change decide, in all files together.
    ``stated`` is the metadata's offset of standard time.
    """
    for zone in dict.fromkeys(recording.zone for recording in recordings):
        if zone is None or zone.region is None:
            continue
        own = [recording for recording in recordings if recording.zone == zone]
        civil = [civil_to_utc(recording.time, zone.region) for recording in own]
        logged = np.concatenate([recording.time for recording in own])
        time, skipped, doubled, second = map(np.concatenate, zip(*civil, strict=True))
        # A stamp that ends a period may name the first instant of the skipped hour.
        runs_through = bool(skipped.any() and np.isin(time[skipped], time[~skipped]).any())
        changes = not runs_through and _shows_change(logged, time, second)
        standard = standard_offset(zone.region, logged.max())
        follows = changes or (zone.offset is None and not runs_through)
        fixed = standard if zone.offset is None else zone.offset
        for recording, converted in zip(own, civil, strict=True):
            recording.time = converted.time if follows else recording.time - duration(3600 * fixed)
            recording.utc_offset = standard if follows or zone.standard is None else zone.standard
            recording.zone = None
        how = f"the civil time of {zone.region}" if follows else f"UTC{fixed:+g} h throughout"
        notes.add(f"The header names the time zone {zone.name}. Stamps are taken as {how}.")
        if stated not in (None, own[0].utc_offset):
            notes.warn(
                "check",
                "utc_offset_conflict",
                f"{own[0].path.name} names the time zone {zone.name}, and the metadata gives "
                f"UTC{stated:+g} h. Stamps are taken as {how}, and the metadata sets only local "
                "time. If the header is wrong, correct it.",
            )
        if zone.offset is None and (runs_through or (doubled.any() and not changes)):
            fault = "run through the hour that is skipped" if runs_through else "repeat no hour"
            notes.warn(
                "check",
                "summer_time_doubtful",
                f"{own[0].path.name} names the time zone {zone.name}, but the stamps {fault} when "
                f"the clocks change. They are taken as {how}. If the logger kept one offset all "
                f"year, write that in the header instead, as UTC{standard:+g}.",
            )


def _shows_change(logged: Times, utc: Times, second: Booleans) -> bool:
    """Tell whether the stamps jump where the clocks change, and run on evenly once in UTC."""
    order = np.argsort(utc, kind="stable")
    steps, as_logged = np.diff(utc[order].view(np.int64)), np.diff(logged[order].view(np.int64))
    step = round(1e9 * (commonest_step(utc[order]) or 0))
    # Rows that repeat elsewhere too are no sign of a doubled hour.
    has_repeats = np.count_nonzero(steps == 0) > np.count_nonzero(second)
    jumps = (as_logged > steps) | ((as_logged < steps) & (not has_repeats))
    return bool(((steps == step) & jumps).any())


def drop_stray_stamps(recordings: list[Recording], time: Times, notes: Notes) -> None:
    """Warn of groups of stamps far from the rest, and leave out those of a clock that was reset.

    ``time`` holds the distinct stamps in order.
    """
    days = time.view(np.int64) // _DAY  # a difference of centuries overflows in nanoseconds
    groups = np.split(time, np.flatnonzero(np.diff(days) > _FAR // _DAY) + 1)
    main = max(groups, key=len)
    if len(groups) == 1 or 2 * main.size <= time.size:
        return
    for group in (group for group in groups if group is not main):
        holders = [(r, rows) for r in recordings if (rows := _within(r.time, group)).any()]
        ticks = group.view(np.int64)
        on_first_day = (np.abs(ticks[0] // _DAY - _FIRST_DAYS.view(np.int64) // _DAY) <= 1).any()
        is_reset = (on_first_day and int(ticks[-1]) - int(ticks[0]) < _LONGEST_RESET) or all(
            _interrupts(rows, _within(recording.time, main), recording.time)
            for recording, rows in holders
        )
        shares_file = any(not rows.all() for _, rows in holders)
        if not (is_reset or group.size < _FEW * time.size or (on_first_day and shares_file)):
            continue
        is_dropped = is_reset and not any(recording.is_converted for recording, _ in holders)
        outcome = (
            "They were left out. To use them, correct their stamps."
            if is_dropped
            else "They are kept, and lengthen the period. If they are wrong, delete those rows."
        )
        notes.warn(
            "check",
            "stray_stamps",
            f"{holders[0][0].path.name}: {sum(int(rows.sum()) for _, rows in holders):,} rows have "
            f"stray time stamps ({_period(group)}), far from the others ({_period(main)}), as "
            f"after a reset of the logger's clock. {outcome}",
        )
        if is_dropped:
            for recording, rows in holders:
                _keep_rows(recording, ~rows)
            recordings[:] = [recording for recording in recordings if recording.time.size]


def _within(time: Times, group: Times) -> Booleans:
    return np.asarray((time >= group[0]) & (time <= group[-1]))


def _interrupts(stray: Booleans, main: Booleans, time: Times) -> bool:
    """Tell whether the stray rows of an ordered file lie amid the others."""
    rows, others = np.flatnonzero(stray), np.flatnonzero(main)
    if not others.size or rows[0] < others[0] or rows[-1] > others[-1]:
        return False
    steps = np.diff(time[others].view(np.int64))
    return bool(max(np.mean(steps >= 0), np.mean(steps <= 0)) > 0.9)


def _period(time: Times) -> str:
    return " to ".join(dict.fromkeys(map(str, time[[0, -1]].astype("M8[D]"))))


def _keep_rows(recording: Recording, rows: Booleans) -> None:
    recording.time = recording.time[rows]
    for channel in recording.channels:
        channel.values = channel.values[rows]
        if channel.flags is not None:
            channel.flags = channel.flags[rows]
