"""Power curves in XML: WAsP's ``.wtg``, and those of the Power Curve Working Group."""

from pathlib import Path
from xml.etree.ElementTree import Element

from windkern._arrays.power import PowerCurve
from windkern._io.core.xml import parse_xml
from windkern._io.curves.points import checked, number, pick, running_between
from windkern._model.errors import ArgumentError


def read_xml_curve(path: Path, text: str, mode: str | None, air_density: float) -> PowerCurve:
    """The file's curve that is nearest to the density, as it is tabulated."""
    root = parse_xml(text)
    if root.tag == "windturbinegenerator":
        return checked(_wtg(root, path.stem, mode, air_density))
    if root.tag != "powercurve":
        raise ArgumentError(
            f"it is XML about '{root.tag:.40}'. Give a WindTurbineGenerator or a PowerCurve."
        )
    if mode is not None:
        raise ArgumentError(f"it has no operating modes. Leave out '{mode:.60}'.")
    return checked(_pcwg(root, path.stem))


def _wtg(root: Element, stem: str, mode: str | None, air_density: float) -> PowerCurve:
    tables = root.findall("performancetable")
    if not tables:
        raise ArgumentError("it has no PerformanceTable. Export it again from WAsP.")
    has_modes = mode is not None or len(set(map(_density, tables))) < len(tables)
    if mode is not None:
        tables = _tables_of_mode(tables, mode)
    # Of equally near tables `min` takes the first, which is the normal mode.
    table = min(tables, key=lambda table: round(abs(_density(table) - air_density), 9))
    name = _one_line(root.get("description")) or stem
    if has_modes:
        name += f", {_comment(table) or 'first of its modes'}"
    points = sorted(
        (_attribute(point, "WindSpeed"), _attribute(point, "PowerOutput") / 1000)
        for point in table.iter("datapoint")
    )
    curve = PowerCurve(
        [speed for speed, _ in points],
        [power for _, power in points],
        name=name,
        rotor_diameter=_attribute(root, "RotorDiameter", "0") or None,
        air_density=_density(table),
    )
    strategy = table.find("startstopstrategy")
    if strategy is None:
        return curve
    cut_in, cut_out = (_attribute(strategy, k, "0") for k in ("LowSpeedCutIn", "HighSpeedCutOut"))
    if (curve.speed[-1], 0) in points:  # the table's own step to zero is the latest cut-out
        cut_out = min(cut_out, curve.speed[-1])
    return running_between(curve, cut_in, cut_out or curve.speed[-1])


def _tables_of_mode(tables: list[Element], mode: str) -> list[Element]:
    """A mode goes by its tables' comment up to the first comma, as in "Mode 2, 104.5 dB(A)"."""
    modes: dict[str, list[Element]] = {}
    for table in tables:
        modes.setdefault(_comment(table).partition(",")[0] or "unnamed", []).append(table)
    whole = [table for table in tables if _comment(table) == mode]
    return whole or modes[pick(mode, modes, "operating mode")]


def _pcwg(root: Element, stem: str) -> PowerCurve:
    points = sorted(
        (_child(level, "PowerCurveLevelWindSpeed"), _child(level, "PowerCurveLevelPower"))
        for level in root.iter("powercurvelevel")
    )
    return PowerCurve(
        [speed for speed, _ in points],
        [power for _, power in points],
        name=_one_line(root.findtext("name")) or stem,
        air_density=_child(root, "PowerCurveDensity"),
    )


def _density(table: Element) -> float:
    return _attribute(table, "AirDensity")


def _comment(table: Element) -> str:
    return _one_line(table.findtext("comments"))


def _one_line(text: str | None) -> str:
    return " ".join((text or "").split())[:120]


def _attribute(element: Element, name: str, default: str | None = None) -> float:
    return number(name, element.get(name.lower()) or default)


def _child(element: Element, name: str) -> float:
    return number(name, element.findtext(name.lower()))
