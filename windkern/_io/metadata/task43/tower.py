"""How wide the mast is beside a sensor."""

import statistics
from typing import NamedTuple

from windkern._io.metadata.task43.document import Node

# The schema has no drag coefficient. These are the values that Lubitz takes.
_POLE_DRAG, _LATTICE_DRAG = 1.2, 0.6
_MOST_SECTIONS = 200


class Section(NamedTuple):
    """A ``mast_section_geometry``, in m. The widths are diameters or face widths."""

    uuid: str | None
    length: float | None
    bottom_width: float
    top_width: float
    is_pole: bool


class CrossSection(NamedTuple):
    """The mast at one height."""

    width: float
    drag_coefficient: float
    #: What had to be assumed to find the width.
    assumption: str | None = None


class MastBody(NamedTuple):
    """The sections whose width is known, from the ground up."""

    sections: list[Section]
    #: True if the sections' lengths add up to the mast, so that a height tells the section.
    is_whole: bool

    def beside(self, height: float | None, uuid: str | None) -> CrossSection | None:
        """The mast at a sensor whose mounting may name its section; None if that is unknown."""
        named = [section for section in self.sections if uuid and section.uuid == uuid]
        candidates = named or self.sections
        if not candidates:
            return None
        section = candidates[0]
        shapes = {(w, s.is_pole) for s in candidates for w in (s.bottom_width, s.top_width)}
        if len(shapes) == 1:
            return _across(section, 0.0, None)
        if self.is_whole and height is not None:
            stacked, share = self._stacked_at(height)
            if stacked in candidates:
                return _across(stacked, share, "the mast's sections are stacked in their order")
        if named:
            return _across(section, 0.5, "the tapering section is taken at its mean width")
        return None

    def _stacked_at(self, height: float) -> tuple[Section, float]:
        for section in self.sections:
            length = section.length or 0.0
            if height < length:
                return section, max(height, 0.0) / length
            height -= length
        return self.sections[-1], 1.0


def read_mast_body(node: Node) -> MastBody:
    """The mast that ``mast_properties`` describes."""
    is_lattice = (node.word("mast_geometry_id") or "").startswith("lattice")
    items = node.children("mast_section_geometry", _MOST_SECTIONS)
    sections = [section for item in items if (section := _section(item, is_lattice))]
    # The schema lays down no order, but no mast widens towards its top.
    if sections and _mean_width(sections[0]) < _mean_width(sections[-1]):
        sections.reverse()
    lengths = [section.length for section in sections if section.length]
    height = node.number("mast_height_m") or sum(lengths)
    is_whole = 0 < len(lengths) == len(items) and abs(sum(lengths) - height) <= 0.1 * height
    return MastBody(sections, is_whole)


def _section(node: Node, is_lattice: bool) -> Section | None:
    uuid, length = node.text("uuid"), node.metres("mast_section_height_mm")
    ends = (node.metres(f"lattice_face_width_at_{end}_mm") for end in ("bottom", "top"))
    faces, diameter = [width for width in ends if width], node.metres("pole_diameter_mm")
    if faces and (is_lattice or not diameter):
        return Section(uuid, length, faces[0], faces[-1], is_pole=False)
    return Section(uuid, length, diameter, diameter, is_pole=True) if diameter else None


def _mean_width(section: Section) -> float:
    return statistics.fmean((section.bottom_width, section.top_width))


def _across(section: Section, share: float, assumption: str | None) -> CrossSection:
    width = section.bottom_width + share * (section.top_width - section.bottom_width)
    return CrossSection(width, _POLE_DRAG if section.is_pole else _LATTICE_DRAG, assumption)
