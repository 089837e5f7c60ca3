"""Compiling ahead: the list of loops, the helper processes, and what the user is told."""

import contextlib
import runpy
import subprocess
import sys
import time
from pathlib import Path

import numba
import numpy as np
import psutil
import pytest

from windkern._cli import compiling, terminal
from windkern.kernels import _ahead, _cache, _shortcuts
from windkern.kernels._compile import Loop, observers, scalar
from windkern.kernels._tallies import count_outside_loop

JOBS = runpy.run_path(str(Path(__file__).with_name("jobs.py")))
TYPES = ["float64", "float32", "int8", "int16", "int32", "int64"]


@pytest.mark.parametrize("job", JOBS["SOURCES"])
def test_the_list_has_the_loops_of_the_job(job, tmp_path):
    assert _ahead._jobs()[job] == JOBS["record"](job, tmp_path), "run python tests/kernels/jobs.py"
    # The job has just left its loops in the cache, so a helper would have made the same files.
    assert all(loop.cache_entry(*given).is_sound() for loop, given in _ahead.calls_of(job))


@pytest.fixture
def small_job(tmp_path, monkeypatch):
    """Six quick loops, and an empty cache."""
    calls = [(count_outside_loop, (0.0, 1.0, np.arange(4).astype(kind))) for kind in TYPES]
    listed = {"small": [_ahead.describe(*call) for call in calls]}
    monkeypatch.setattr(_ahead, "_jobs", lambda: listed)
    monkeypatch.setattr(count_outside_loop, "_compiled", {})
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    numba.config.reload_config()
    yield calls
    monkeypatch.undo()
    numba.config.reload_config()


def cached(calls):
    return [loop.cache_entry(*arguments).is_sound() for loop, arguments in calls]


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_helper_fills_the_cache_and_leaves_alone_what_another_compiles(small_job):
    others = set(psutil.Process().children())
    loop, arguments = small_job[-1]
    with loop.cache_entry(*arguments).claim(None), _ahead.helpers(small_job, 1):
        wait_until(lambda: cached(small_job) == [True] * 5 + [False])
    assert set(psutil.Process().children()) <= others


def test_a_helper_ends_when_the_command_is_killed(small_job, tmp_path):
    code = """if True:
        import time
        from windkern.kernels import _ahead
        with _ahead.helpers(_ahead.calls_of("float64"), 1):
            print(flush=True)
            time.sleep(600)
    """
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as command:
        command.stdout.readline()
        (helper,) = psutil.Process(command.pid).children()
        command.kill()

    def has_ended():
        with contextlib.suppress(psutil.NoSuchProcess):
            return helper.status() == psutil.STATUS_ZOMBIE
        return True

    wait_until(has_ended)
    assert not list(tmp_path.rglob("*.ok"))


@pytest.mark.parametrize(("cores", "helpers"), [(1, 0), (64, 1)])
def test_a_first_run_is_announced_and_counted_and_needs_no_helper_to_work(
    small_job, monkeypatch, capsys, cores, helpers
):
    notes, started = [], []

    def fail(*arguments, **_):
        started.append(arguments)
        raise OSError

    monkeypatch.setattr(terminal, "note", notes.append)
    monkeypatch.setattr(compiling, "_spare_cores", lambda: cores - 1)
    monkeypatch.setattr(subprocess, "Popen", fail)
    for is_first in (True, False):
        count_outside_loop._compiled.clear()
        with compiling.compiling_once():
            assert [loop(*arguments) for loop, arguments in small_job] == [2] * 6
        assert capsys.readouterr().err.count("compiling") == is_first
    assert list(filter(None, notes)) == [f"(compiling, {n} of 6)" for n in range(6)]
    assert notes[-1] == ""
    assert len(started) == helpers


def test_one_more_kernel_starts_no_helper(small_job, monkeypatch):
    for loop, arguments in small_job[1:]:
        assert loop.precompile(*arguments)
    monkeypatch.setattr(compiling, "_spare_cores", lambda: 8)
    monkeypatch.setattr(subprocess, "Popen", lambda *_, **__: pytest.fail("started"))
    with compiling.compiling_once():
        count_outside_loop(*small_job[0][1])


def test_a_list_that_is_out_of_date_does_not_stop_the_job(small_job):
    _ahead._jobs()["small"].append(["_tallies.renamed_loop", "float"])
    with compiling.compiling_once():
        assert count_outside_loop(*small_job[0][1]) == 2


def test_a_worker_compiles_later_loops_while_it_waits_and_does_not_wait_for_ever(
    small_job, monkeypatch
):
    monkeypatch.setattr(_cache, "_PATIENCE", 0.5)
    loop, arguments = small_job[3]
    observers.append(_ahead.TakingTurns())
    try:
        with loop.cache_entry(*arguments).claim(None):
            assert loop(*arguments) == 2
    finally:
        observers.pop()
    assert cached(small_job)[:5] == [False, False, False, True, True]


@scalar
def _rest(values):
    return values[1:]


@pytest.mark.skipif(not _shortcuts.IS_TRIED, reason="this Numba counts references in scalars")
def test_a_scalar_that_returns_an_array_is_refused():
    with pytest.raises((TypeError, numba.TypingError), match="must return no array"):
        Loop(lambda values: _rest(values).size).assembly(np.zeros(3))
