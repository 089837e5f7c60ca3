"""Finds what to read of a NetCDF file that holds several places: a station, or a grid's cell."""

import itertools
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from windkern._io.core.recording import Notes, UnrelatedFileError
from windkern._io.metadata.load import Metadata
from windkern._io.netcdf.cf_attributes import attribute, texts_of
from windkern._io.netcdf.cf_time import is_time
from windkern._io.netcdf.loading import Attributes, Window, load_netcdf
from windkern._io.netcdf.own import needless_variables
from windkern._model.errors import ReadError, listed
from windkern._types import Floats

_STATIONS = r"(n|num_?|number_of_)?(station|stn|site|tower|mast|location|buoy|platform|point)s?"
_STATION_DIMENSION = re.compile(rf"{_STATIONS}(_?(id|name|index))?", re.IGNORECASE)
_STATION_LABEL = re.compile(rf"{_STATIONS}(_?(id|name|code|number)s?)?", re.IGNORECASE)
_COORDINATES = {
    "latitude": (re.compile(r"(x|nav_)?lat(itude)?"), re.compile(r"degrees?_?n(orth)?")),
    "longitude": (re.compile(r"(x|nav_)?lon(g|gitude)?"), re.compile(r"degrees?_?e(ast)?")),
}
_KM_PER_DEGREE = 111.2
# No node of a reanalysis is farther from a place in its own cell.
_FAR_KM = 50.0
# A moored buoy swings by less.
_MOST_DRIFT_KM = 10.0
# In degrees; coordinates in float32 are no more exact.
_ON_NODE = 2e-5


@dataclass
class Place:
    """Chooses the part of one file to read, and keeps the weights of the grid's nodes in it."""

    path: Path
    metadata: Metadata
    notes: Notes
    #: Along the grid's dimensions, as they are read; None unless there is a grid.
    weights: xr.Variable | None = field(default=None, init=False)

    _group: str | None = field(default=None, init=False)

    def load(self) -> xr.Dataset:
        """The part of the file that belongs to the place; all of a file that windkern wrote."""
        root = load_netcdf(self.path, needless_variables, self._window)
        if self._group is None:
            return root
        group = load_netcdf(self.path, needless_variables, self._window, self._group)
        return group.assign_attrs(root.attrs | group.attrs)

    def _window(self, file: Any, attrs: Attributes) -> Window:
        """The indices to read along the dimensions of places, from the open netCDF4 file."""
        if "anemometer" in file.dimensions or "windkern_format_version" in file.ncattrs():
            return {}
        times = [file[name].dimensions for name in attrs if is_time(attrs[name])]
        time = {dims[-1] for dims in times if dims}
        if not time:
            self._choose_group(file)
            return {}
        north, east = (_coordinate(file, attrs, kind, time) for kind in _COORDINATES)
        is_located = north is not None and east is not None
        if north is not None and east is not None:
            dims = list(dict.fromkeys([*north.dims, *east.dims]))
            if len(dims) == 2 and north.size * east.size > 1 and time.isdisjoint(dims):
                return self._cell(north, east)
        window = self._station(file, attrs, time, (north, east) if is_located else ())
        if north is not None and east is not None:
            self._check_position(*(v.isel(window, missing_dims="ignore") for v in (north, east)))
        return window

    def _choose_group(self, file: Any) -> None:
        """Where the records lie in groups, each is taken for a station."""
        names = [
            name
            for name, group in file.groups.items()
            if any(is_time(vars(variable)) for variable in group.variables.values())
        ]
        if any(name.lower().startswith("sweep") for name in names):
            raise UnrelatedFileError(scanning_lidar(self.path, "its groups are sweeps"))
        if names:
            station = self.metadata.station
            index = choose_station(self.path, [names], station) if len(names) > 1 else 0
            self._group = names[index]

    def _cell(self, north: xr.Variable, east: xr.Variable) -> Window:
        latitude, longitude = self.metadata.latitude, self.metadata.longitude
        extent = (
            f"latitudes {float(north.min()):g} to {float(north.max()):g} and "
            f"longitudes {float(east.min()):g} to {float(east.max()):g}"
        )
        if latitude is None or longitude is None:
            raise ReadError(
                f"{self.path} is a grid, over {extent}. Select one place: give its latitude and "
                "longitude in a metadata file."
            )
        y, x = north - latitude, (east - longitude + 180) % 360 - 180
        if north.ndim == east.ndim == 1:
            dims, rows, columns = (*north.dims, *east.dims), _between(y.values), _between(x.values)
            nodes = {(i, j): a * b for i, a in rows.items() for j, b in columns.items()}
        else:
            dims = (north if north.ndim == 2 else east).dims
            sizes = {dim: (dict(north.sizes) | dict(east.sizes))[dim] for dim in dims}
            nodes = _in_quadrilateral(x.set_dims(sizes).values, y.set_dims(sizes).values)
        if not nodes:
            raise ReadError(
                f"{self.path} covers {extent}, and latitude {latitude:g}, longitude {longitude:g} "
                "lies outside it. Check both and their signs, or use a grid around the place."
            )
        indices = [sorted({node[axis] for node in nodes}) for axis in (0, 1)]
        weights = [[nodes.get((i, j), 0.0) for j in indices[1]] for i in indices[0]]
        self.weights = xr.Variable(dims, weights)
        self.notes.add(
            f"The grid is interpolated bilinearly to latitude {latitude:g}, longitude "
            f"{longitude:g}: speeds as scalars, and directions as unit vectors."
        )
        return dict(zip(map(str, dims), indices, strict=True))

    def _station(
        self, file: Any, attrs: Attributes, time: set[str], position: tuple[Any, ...]
    ) -> Window:
        labels = _labels(file, attrs)
        dims = [dim for dim, _ in labels if dim not in time]
        dims += [dim for dim in file.dimensions if _STATION_DIMENSION.fullmatch(dim)]
        dims += [v.dims[0] for v in position if v.ndim == 1 and v.size > 1 and np.ptp(v.values)]
        # A list of sites along which no reading varies tells nothing of the readings.
        used = {
            d for v in file.variables.values() if time & {*v.dimensions} for d in v.dimensions
        } | {
            str(own["instance_dimension"]) for own in attrs.values() if "instance_dimension" in own
        }
        used |= {d for n in attrs if "sample_dimension" in attrs[n] for d in file[n].dimensions}
        dim = next((dim for dim in dims if dim not in time and dim in used), None)
        if dim is None:
            # In a long table, each record names its station.
            for along, texts in labels:
                if along in time and len(names := list(dict.fromkeys(filter(None, texts)))) > 1:
                    chosen = names[choose_station(self.path, [names], self.metadata.station)]
                    return {along: np.flatnonzero(np.array(texts) == chosen).tolist()}
            return {}
        count = len(file.dimensions[dim])
        own = [texts for along, texts in labels if along == dim]
        if count == 1 and not (own and self.metadata.station):
            return {dim: 0}
        own = own or [[str(n + 1) for n in range(count)]]
        index = choose_station(self.path, own, self.metadata.station)
        self.notes.add(f"Of the file's stations, {own[0][index]} is read.")
        return {dim: index} | _ragged(file, attrs, dim, index)

    def _check_position(self, north: xr.Variable, east: xr.Variable) -> None:
        if north.size != east.size:
            return
        y, x = north.values.ravel(), east.values.ravel()
        is_fix = (np.abs(y) <= 90) & (np.abs(x) <= 360) & ((x != 0) | (y != 0))
        y, x = y[is_fix], x[is_fix]
        if y.size > 1:
            middle = np.argsort(y)[y.size // 2]
            # A few wild fixes are no voyage.
            if (drift := np.quantile(_km(y, x, y[middle], x[middle]), 0.9)) > _MOST_DRIFT_KM:
                raise ReadError(
                    f"{self.path} is not from one place: its position moves by {drift:,.0f} km or "
                    "more, as that of a ship or a balloon does. Save the records of one place."
                )
        latitude, longitude = self.metadata.latitude, self.metadata.longitude
        if y.size == 0 or latitude is None or longitude is None:
            return
        if (distance := _km(y, x, latitude, longitude).min()) > _FAR_KM:
            self.notes.warn(
                "check",
                "place_far_from_file",
                f"The file's one place, latitude {y[0]:g}, longitude {x[0]:g}, is {distance:,.0f} "
                "km from that in the metadata. It is read as it is. Check both and their signs.",
            )


def choose_station(path: Path, labels: list[list[str]], station: str | None) -> int:
    """The index of the station that metadata names, by any of the lists of names."""
    if station is None:
        raise ReadError(
            f"{path} holds {len(labels[0]):,} stations or towers ({listed(labels[0])}), and not "
            f'one mast. Select one place: give station = "{labels[0][0]}" or another in a '
            "metadata file."
        )
    for names in labels:
        matches = [n for n, name in enumerate(names) if name.casefold() == station.casefold()]
        if len(matches) == 1:
            return matches[0]
    raise UnrelatedFileError(
        f"{path} has no single station '{station}', but: {listed(labels[0], 20)}. "
        "Give one of these as station in the metadata file."
    )


def scanning_lidar(path: Path, evidence: str) -> str:
    """The message that refuses such a file."""
    return (
        f"{path} holds the radial speeds of a scanning lidar, and not the wind at a mast: "
        f"{evidence}. Reconstruct horizontal speeds at fixed heights with the lidar's software."
    )


def _coordinate(file: Any, attrs: Attributes, kind: str, time: set[str]) -> xr.Variable | None:
    """The latitudes or the longitudes."""
    names, units = _COORDINATES[kind]
    ranks = {}
    for name, own in attrs.items():
        standard, unit = str(own.get("standard_name", "")), str(own.get("units", "")).lower()
        is_named = standard == kind or bool(names.fullmatch(name.lower()))
        # Vanes too have "degrees north".
        is_like = bool(units.fullmatch(unit)) and not standard and kind[:3] in name.lower()
        if (is_named or is_like) and not standard.startswith("grid_"):
            ranks[name] = (standard != kind, not is_named, file[name].ndim)
    if (
        not ranks
        or np.dtype((stored := file[min(ranks, key=ranks.__getitem__)]).dtype).kind in "SU"
    ):
        return None
    # Some models repeat their grid for each time.
    index = [0 if stored.ndim > 1 and dim in time else slice(None) for dim in stored.dimensions]
    dims = [dim for dim, at in zip(stored.dimensions, index, strict=True) if at != 0]
    own, values = attrs[stored.name], np.asarray(stored[tuple(index)], float)
    return xr.Variable(dims, values * own.get("scale_factor", 1) + own.get("add_offset", 0))


def _labels(file: Any, attrs: Attributes) -> list[tuple[str, list[str]]]:
    """Each list of stations' names or numbers, with its dimension."""
    labels = []
    for name, own in attrs.items():
        is_label = (
            str(own.get("cf_role")) == "timeseries_id"
            or attribute(own, "standard_name") in ("platform_name", "platform_id")
            or _STATION_LABEL.fullmatch(name)
        )
        if not is_label or "instance_dimension" in own:
            continue
        values = np.asarray(file[name][...])
        if values.dtype == "S1" and values.ndim:
            values = np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
        if values.ndim == 1:
            labels.append((file[name].dimensions[0], texts_of(values)))
    return labels


def _ragged(file: Any, attrs: Attributes, dim: str, index: int) -> Window:
    """One station's records where those of all share a dimension (CF 9.3.3 and 9.3.4)."""
    for name, own in attrs.items():
        if "sample_dimension" in own and file[name].dimensions == (dim,):
            samples, counts = str(own["sample_dimension"]), file[name][: index + 1].astype(int)
            records = range(len(file.dimensions[samples]))[counts[:-1].sum() : counts.sum()]
            return {samples: list(records)}
        if str(own.get("instance_dimension")) == dim:
            return {file[name].dimensions[0]: np.flatnonzero(file[name][:] == index).tolist()}
    return {}


def _km(north: Floats, east: Floats, latitude: float, longitude: float) -> Floats:
    across = ((east - longitude + 180) % 360 - 180) * np.cos(np.radians(latitude))
    return np.asarray(_KM_PER_DEGREE * np.hypot(north - latitude, across))


def _between(offsets: Floats) -> dict[int, float]:
    """The weights of the nodes on either side of a place, from their offsets in degrees."""
    nearest = int(np.nanargmin(np.abs(offsets)))
    reach = _FAR_KM / _KM_PER_DEGREE if offsets.size == 1 else _ON_NODE
    if abs(offsets[nearest]) <= reach:
        return {nearest: 1.0}
    order = np.argsort(offsets)
    after = int(np.searchsorted(offsets[order], 0))
    if not 0 < after < offsets.size:
        return {}
    low, high = int(order[after - 1]), int(order[after])
    width = float(offsets[high] - offsets[low])
    # A regional grid on the far side of the globe has nodes to the east and to the west too.
    if not width < 90:
        return {}
    return {low: float(offsets[high]) / width, high: -float(offsets[low]) / width}


def _in_quadrilateral(x: Floats, y: Floats) -> dict[tuple[int, int], float]:
    """Bilinear weights on a projected grid, from its nodes' offsets east and north of a place."""
    distance = np.hypot(x, y)
    row, column = map(int, np.unravel_index(np.nanargmin(distance), distance.shape))
    if distance[row, column] <= _ON_NODE:
        return {(row, column): 1.0}
    rows, columns = (
        range(max(at - 2, 0), min(at + 2, size - 1))
        for at, size in zip((row, column), x.shape, strict=True)
    )
    for i, j in itertools.product(rows, columns):
        corners = [(i, j), (i + 1, j), (i, j + 1), (i + 1, j + 1)]
        a, b, c, d = (np.array([x[corner], y[corner]]) for corner in corners)
        s = t = 0.5
        for _ in range(8):  # Newton's method; cells are so near to parallelograms that it is quick
            twist = a - b - c + d
            miss = a + s * (b - a) + t * (c - a) + s * t * twist
            slopes = np.array([b - a + t * twist, c - a + s * twist]).T
            s, t = (s, t) - np.linalg.lstsq(slopes, miss)[0]
        if np.hypot(*miss) <= _ON_NODE and max(abs(s - 0.5), abs(t - 0.5)) <= 0.5 + 1e-6:
            weights = (1 - s) * (1 - t), s * (1 - t), (1 - s) * t, s * t
            return dict(zip(corners, weights, strict=True))
    return {}
