"""Where a sensor stood, and which entry of the mast it therefore is."""

import math
from collections.abc import Hashable
from datetime import datetime

from windkern._io.metadata.task43.profilers import Pose
from windkern._io.metadata.task43.remarks import Remarks
from windkern._io.metadata.task43.station import WIND, Mounting, Point, Sensor, Setup, Station

_SAME_HEIGHT = 0.25


def place_of(station: Station, point: Point, time: datetime, remarks: Remarks) -> dict[str, float]:
    """Height, boom and tower as far as described; NaN for what the sensor does not have."""
    setup, mounting = point.setups.at(time, Setup({})), point.mountings.at(time, Mounting())
    height = setup.height if point.height is None else point.height
    reference = point.height_reference
    if station.is_remote(point, time):
        height, reference = _height_of_gate(station, point, time, remarks)
    place = {} if height is None else {"height": height}
    if point.variable not in WIND:
        return place

    if point.height is None and height is not None:
        remarks.add(point.name, "height_m is null, so the height typed into the logger is taken")
    if reference not in (None, "ground_level"):
        remarks.add(
            point.name,
            f"heights count from {reference}, and so must the hub height",
            is_doubtful=not str(reference).endswith(("sea_level", "tide")),
        )
    if mounting.kind == "top":
        return place | {"boom_direction": math.nan}
    if mounting.boom is not None:
        place["boom_direction"] = mounting.boom
        if setup.boom not in (None, mounting.boom):
            remarks.add(point.name, "the boom is taken as mounted, not as typed into the logger")
    if point.variable == "wind_speed" and mounting != Mounting():
        place |= _tower_beside(station, point.name, height, mounting, remarks)
    return place


def _height_of_gate(
    station: Station, point: Point, time: datetime, remarks: Remarks
) -> tuple[float | None, str | None]:
    """A lidar's or sodar's height, and what it counts from.

    A point's height is the true one. One that is typed into the device counts from its datum plane.
    """
    profiler, typed = station.profiler, point.setups.at(time, Setup({})).height
    datum = profiler.datum_plane(time)

    def doubt(remark: str) -> None:
        remarks.add(point.name, f"{remark}. Give each true height_m a point", is_doubtful=True)

    if len(set(profiler.installed.in_force(time))) > 1:
        remark = "several vertical_profiler_properties hold at once, and the newest is followed"
        remarks.add(point.name, remark, is_doubtful=True)
    if point.height is not None:
        start = next((period.start for period, _ in point.setups), time)
        first_datum, first_typed = profiler.datum_plane(start), point.setups.at(start, Setup({}))
        if datum is not None and first_datum is not None and datum != first_datum:
            rise = datum - first_datum + (typed or 0) - (first_typed.height or 0)
            if abs(rise) > _SAME_HEIGHT:
                doubt(f"the datum plane moved the level by {rise:+g} m, but its height_m is kept")
        return point.height, point.height_reference
    if datum is None or typed is None:
        if datum:
            doubt(f"no height is described, so the datum plane's {datum:g} m are not added")
        elif typed is not None and datum is None:
            remarks.add(point.name, "the height of the datum plane is unknown, and taken as 0 m")
        return typed, point.height_reference
    remarks.add(point.name, f"the datum plane's {datum:g} m are added to the height")
    if known := profiler.typed.at(time, Pose()).datum_plane:
        doubt(f"the device knew of a datum plane at {known:g} m, which may now count twice")
    reference = profiler.installed.at(time, Pose()).height_reference
    return round(typed + datum, 9), reference or point.height_reference


def _tower_beside(
    station: Station, name: str, height: float | None, mounting: Mounting, remarks: Remarks
) -> dict[str, float]:
    mast = station.body.beside(height, mounting.section)
    if mast is None:
        if mounting.edge_distance or station.body.sections:
            remarks.add(
                name, "the mast's width there is unknown, and so is the distance from its centre"
            )
        return {}
    place = {}
    if mast.assumption:
        remarks.add(name, mast.assumption)
    if mounting.edge_distance:
        place["sensor_distance"] = mounting.edge_distance + mast.width / 2
        remarks.add(name, "half the mast's width is added to the distance from its edge")
    if mounting.kind == "goal_post":
        remarks.add(name, "on a goal post above the mast, so given no tower")
        return place
    remarks.add(
        name, f"the data model has no drag coefficient, so {mast.drag_coefficient:g} is assumed"
    )
    return place | {"tower_width": mast.width, "tower_drag_coefficient": mast.drag_coefficient}


def remark_on_north(station: Station, points: list[Point], remarks: Remarks) -> None:
    """Say which north the bearings count from. The schema has no declination to turn them by."""
    norths = [
        (point.name, mounting.north)
        for point in points
        for _, mounting in point.mountings
        if point.variable in WIND
        and mounting.north
        and (mounting.boom, mounting.dead_band) != (None, None)
    ]
    norths += [
        (point.name, pose.north)
        for point in points
        for period, pose in station.profiler.installed
        if point.variable == "wind_from_direction"
        and station.is_remote(point, period.start)
        and pose.north
        and pose.orientation is not None
    ]
    is_mixed = len({north for _, north in norths}) > 1
    for name, north in norths:
        if north != "true_north":
            remark = f"bearings count from {north.replace('_', ' ')}, and are not turned to true"
            mixed = ", though those of other mountings count from another" if is_mixed else ""
            remarks.add(name, f"{remark} north{mixed}", is_doubtful=is_mixed)


class Entries:
    """The mast's names for a station's sensors: NAME, and NAME (2) once it is moved or replaced.

    They follow from the description alone, so they do not depend on which files are read.
    """

    def __init__(self, station: Station) -> None:
        self._station = station
        self._numbers: dict[tuple[str | None, str], dict[Hashable, int]] = {}
        changes = [
            (time, point)
            for point in station.points
            for time in station.edges_of(point)
            if point.variable and point.setups.in_force(time)
        ]
        for time, point in sorted(changes, key=lambda change: change[0]):
            self.name(point, time)

    def name(self, point: Point, time: datetime) -> str:
        """The entry that holds the point's readings of that time."""
        serial = point.setups.at(time, Setup({})).serial
        instrument = point.sensors.at(time, Sensor(serial)).identity
        place = place_of(self._station, point, time, Remarks())
        known = frozenset(item for item in place.items() if not math.isnan(item[1]))
        numbers = self._numbers.setdefault((point.variable, point.name), {})
        number = numbers.setdefault((instrument, known), len(numbers) + 1)
        return point.name if number == 1 else f"{point.name} ({number})"
