"""Runs a step on a record in memory, or on each time chunk of a Dask-backed one.

A step is written once, for a piece of the record. What it must know of the whole record it adds up
with `Chunks.total`, from sums and counts, so that no result depends on where the chunks are cut.
"""

import functools
import math
import operator
import threading
import uuid
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np
import xarray as xr

from windkern._model.clock import SETTLED_PERIODS, SETTLED_STEP, Times, duration, time_step
from windkern._model.errors import Notice, collecting_warnings, issue
from windkern._model.layouts import chunks_at_once, is_chunked
from windkern._steps.core.readings import Readings

_State = TypeVar("_State")
_Sums = TypeVar("_Sums")
#: Dimensions and values by name. ``time`` is last; variables without it are counts.
Variables: TypeAlias = dict[str, tuple[tuple[Hashable, ...], Any]]
_Warnings: TypeAlias = dict[tuple[str, str], Notice]


class Halo(NamedTuple):
    """How far a step looks to either side of a record: the further of the two."""

    records: int = 0
    hours: float = 0.0


class Chunks(Generic[_State]):
    """The pieces of a record, each with its halo. A record in memory is one piece.

    ``prepare`` turns a piece into what the step works on. The functions given to `total` and `map`
    take that, and the slice of the piece's own records, which alone they may count. ``only`` names
    the variables that a chunk needs, if it is not all.
    """

    def __init__(
        self,
        readings: Readings,
        prepare: Callable[[Readings], _State],
        halo: Halo = Halo(),  # noqa: B008 (immutable)
        *,
        only: Sequence[str] | None = None,
    ) -> None:
        self._readings, self._prepare, self._halo = readings, prepare, halo
        self._is_lazy = is_chunked(readings.dataset)
        self._record = readings.dataset[list(only)] if only and self._is_lazy else readings.dataset
        self._is_lazy = self._is_lazy and is_chunked(self._record)

    @functools.cached_property
    def whole(self) -> _State:
        """The one piece of a record in memory."""
        return self._prepare(self._readings)

    def total(self, count: Callable[[_State, slice], _Sums]) -> _Sums:
        """Add up numbers and arrays, or tuples and dicts of them, in one streaming pass."""
        if not self._is_lazy:
            return count(self.whole, slice(None))
        sums: _Sums
        sums, messages = self._stream(count)
        for message in messages.values():
            issue(message)
        return sums

    def lazy_total(self, count: Callable[[_State, slice], Any]) -> "Deferred":
        """The total of a chunked record, for `map`, once it is needed. It gives no warnings."""
        return Deferred(lambda: self._stream(count)[0])

    def map(self, step: Callable[..., Variables], *totals: "Deferred") -> Variables:
        """The step's variables for the whole record; lazy if the record is.

        The step also gets the value of each of ``totals``, except when only its layout is wanted.
        """
        if not self._is_lazy:
            return step(self.whole, slice(None))
        with collecting_warnings():
            layout = step(self._prepare(Readings(blank(self._record))), slice(None))
        name, graph = self._graph(functools.partial(_map_piece, self._prepare, step, totals))
        sizes = tuple(np.diff(self._edges).tolist())
        counts = Deferred(lambda: self._stream(functools.partial(_counts, step, totals))[0])
        return {
            key: (
                dims,
                _series(name, graph, key, values, sizes)
                if "time" in dims
                else _count(name, counts, key, np.asarray(values)),
            )
            for key, (dims, values) in layout.items()
        }

    def _stream(self, count: Callable[[_State, slice], Any]) -> tuple[Any, _Warnings]:
        """The sums and the warnings of all pieces."""
        from dask.delayed import Delayed, delayed

        name, graph = self._graph(functools.partial(_count_piece, self._prepare, count))
        parts = [Delayed((name, n), graph, layer=name) for n in range(len(self._edges) - 1)]
        at_once = chunks_at_once()
        starts = range(0, len(parts), at_once)
        return _merge(*(delayed(_merge)(*parts[n : n + at_once]).compute() for n in starts))

    @functools.cached_property
    def _edges(self) -> list[int]:
        """Where the chunks are cut. Those shorter than the halo are joined, to spare work."""
        least = max(self._halo.records, self._halo.hours * 3600 / (self._step or math.inf))
        lazy = next(v for v in self._series.values() if v.chunks is not None)
        edges, records = [0], self._record.sizes["time"]
        for edge in np.cumsum(lazy.chunksizes["time"]).tolist():
            if edge > edges[-1] and (edge - edges[-1] >= least or edge == records):
                edges.append(edge)
        return edges

    @functools.cached_property
    def _step(self) -> float | None:
        return time_step(self._record)

    @functools.cached_property
    def _series(self) -> dict[Hashable, xr.Variable]:
        series = ((name, array.variable) for name, array in self._record.items())
        return {name: v.transpose(..., "time") for name, v in series if "time" in v.dims}

    def _windows(self) -> Iterator[tuple[slice, slice]]:
        """The records of each piece, and among those its own."""
        time, (records, hours) = self._record["time"].values, self._halo
        reach = duration(min(3600 * hours, 3e8))  # ten years, well clear of an overflow
        for start, stop in zip(self._edges, self._edges[1:], strict=False):
            first = max(min(start - records, int(time.searchsorted(time[start] - reach))), 0)
            end = max(stop + records, int(time.searchsorted(time[stop - 1] + reach, "right")))
            yield slice(first, min(end, time.size)), slice(start - first, stop - first)

    def _graph(self, job: Callable[..., Any]) -> tuple[str, Any]:
        """A task for each piece, under the keys ``(name, number)``."""
        from dask.highlevelgraph import HighLevelGraph
        from dask.task_spec import List, Task, TaskRef

        sizes = tuple(np.diff(self._edges).tolist())
        arrays = [
            variable.chunk({**dict.fromkeys(variable.dims, -1), "time": sizes}).data
            for variable in self._series.values()
        ]
        frame = _frame(self._record).assign_attrs(
            {SETTLED_STEP: self._step, SETTLED_PERIODS: self._readings.timeline.periods}
        )
        dims = {key: variable.dims for key, variable in self._series.items()}
        name, time = f"windkern-{uuid.uuid4().hex}", self._record["time"].values
        tasks = {}
        for n, (window, own) in enumerate(self._windows()):
            first = int(np.searchsorted(self._edges, window.start, "right")) - 1
            blocks = range(first, int(np.searchsorted(self._edges, window.stop)))
            keys = [[(a.name, *[0] * (a.ndim - 1), block) for block in blocks] for a in arrays]
            inputs = List(*(List(*map(TaskRef, own_keys)) for own_keys in keys))
            piece = _Piece(frame, dims, time[window], window.start - self._edges[first], own)
            tasks[name, n] = Task((name, n), functools.partial(job, piece), inputs)
        return name, HighLevelGraph.from_collections(name, tasks, arrays)


class Deferred:
    """A total that the first task to need it computes, while the others wait.

    As a node of the tasks' own graph it would make Dask hold every chunk until it is known.
    """

    def __init__(self, find: Callable[[], Any]) -> None:
        self._find, self._lock = functools.cache(find), threading.Lock()

    def value(self) -> Any:
        """Streams the record once, and remembers the result."""
        with self._lock:
            return self._find()

    def __reduce__(self) -> tuple[Any, ...]:
        """Other processes get the value, or each of their tasks would stream the record."""
        return _known, (self.value(),)


def _known(value: Any) -> Deferred:
    return Deferred(lambda: value)


def as_it_is(piece: Readings) -> Readings:
    """The ``prepare`` of a step that works on the readings themselves."""
    return piece


def blank(record: xr.Dataset) -> xr.Dataset:
    """One record in memory with this layout, and no reading."""
    first = record.isel(time=slice(1))
    empty = {
        name: (
            array.dims,
            np.full(array.shape, np.nan if array.dtype.kind == "f" else 0, array.dtype),
        )
        for name, array in first.items()
        if "time" in array.dims
    }
    return _frame(first).assign_coords(time=first["time"].variable).assign(empty)


def _frame(record: xr.Dataset) -> xr.Dataset:
    """What all pieces share: sensors, geometry and attributes."""
    return record.drop_vars(list(record.data_vars)).drop_dims("time")


class _Piece(NamedTuple):
    frame: xr.Dataset
    dims: Mapping[Hashable, tuple[Hashable, ...]]
    time: Times
    #: The records of the first block that lie before the piece.
    skipped: int
    own: slice

    def joined(self, blocks: Sequence[Sequence[Any]]) -> Readings:
        variables = {
            name: (dims, self._cut(parts))
            for (name, dims), parts in zip(self.dims.items(), blocks, strict=True)
        }
        return Readings(self.frame.assign_coords(time=self.time).assign(variables))

    def _cut(self, blocks: Sequence[Any]) -> Any:
        start, parts = -self.skipped, []
        for block in blocks:
            parts.append(block[..., max(-start, 0) : self.time.size - start])
            start += block.shape[-1]
        return np.ascontiguousarray(parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1))


def _count_piece(
    prepare: Callable[..., Any], count: Callable[..., Any], piece: _Piece, blocks: Any
) -> tuple[Any, _Warnings]:
    """The piece's sums, and its warnings by their code and subject."""
    with collecting_warnings() as messages:
        sums = count(prepare(piece.joined(blocks)), piece.own)
    first, last = np.datetime_as_string(piece.time[[0, -1]], "m")
    period = f"From {first} to {last}, and perhaps later too"
    return sums, {(m.code, m.subject): m.reworded(f"{period}: {m}") for m in messages}


def _merge(*parts: tuple[Any, _Warnings]) -> tuple[Any, _Warnings]:
    messages: _Warnings = {}
    for _, own in parts:
        messages |= {kind: text for kind, text in own.items() if kind not in messages}
    return functools.reduce(_add, (sums for sums, _ in parts)), messages


def _add(first: Any, second: Any) -> Any:
    if isinstance(first, dict):
        return {key: _add(value, second[key]) for key, value in first.items()}
    if isinstance(first, tuple):
        return getattr(first, "_make", tuple)(map(_add, first, second))
    return np.add(first, second)  # of booleans: whether any is true


def _map_piece(
    prepare: Callable[..., Any],
    step: Callable[..., Variables],
    totals: Sequence[Deferred],
    piece: _Piece,
    blocks: Any,
) -> dict[str, Any]:
    known = [total.value() for total in totals]
    with collecting_warnings():  # `total` has given these
        state = prepare(piece.joined(blocks))
    return {
        name: np.ascontiguousarray(values[..., piece.own])
        for name, (dims, values) in step(state, piece.own, *known).items()
        if "time" in dims
    }


def _counts(
    step: Callable[..., Variables], totals: Sequence[Deferred], state: Any, own: slice
) -> dict[str, Any]:
    variables = step(state, own, *(total.value() for total in totals))
    return {name: values for name, (dims, values) in variables.items() if "time" not in dims}


def _series(name: str, graph: Any, key: str, model: Any, sizes: tuple[int, ...]) -> Any:
    """One variable of the pieces, joined as a Dask array."""
    import dask.array as da
    from dask.highlevelgraph import HighLevelGraph
    from dask.task_spec import Task, TaskRef

    own, shape, pick = f"{key}-{name}", model.shape[:-1], operator.itemgetter(key)
    places = [(own, *[0] * len(shape), n) for n in range(len(sizes))]
    tasks = {place: Task(place, pick, TaskRef((name, n))) for n, place in enumerate(places)}
    graph = HighLevelGraph({**graph.layers, own: tasks}, {**graph.dependencies, own: {name}})
    chunks = (*((size,) for size in shape), sizes)
    return da.Array(graph, own, chunks, meta=np.empty((0,) * model.ndim, model.dtype))


def _count(name: str, counts: Deferred, key: str, model: Any) -> Any:
    """One count of the whole record as a Dask array."""
    import dask.array as da
    from dask.task_spec import Task

    own, chunks = f"{key}-{name}", tuple((size,) for size in model.shape)
    place = (own, *[0] * model.ndim)
    task = {place: Task(place, lambda: counts.value()[key])}
    return da.Array(task, own, chunks, meta=np.empty((0,) * model.ndim, model.dtype))
