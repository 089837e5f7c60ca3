"""Real processes, interrupted in the middle of writing the mast "b"."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import psutil
import pytest

import windkern as wk

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and limits")
ARGUMENTS = "batch masts --hub-height 100 --turbine V80 --out out --quick --workers 2"
ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(wk.__file__).parents[1])}
PATIENCE = 300  # s; only so that a failure is no hang


@pytest.fixture
def start(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, days in {"a": 5, "b": 6, "c": 7}.items():
        wk.write(wk.simulate_mast(days), f"masts/{name}.nc")
    started = []

    def call(fault):
        script = Path(__file__).with_name("faulty_command.py")
        process = subprocess.Popen(
            [sys.executable, script, *ARGUMENTS.split()],
            env=ENVIRONMENT | {"FAULT": fault},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
            # A shell's background jobs inherit deafness to Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )
        started.append(process)
        return process

    yield call
    for process in started:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def stalled_worker():
    wait_until(lambda: all(Path(name).exists() for name in ("stalled", "out/a", "out/c")))
    return psutil.Process(int(Path("stalled").read_text()))


def has_ended(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def ending(process):
    printed = process.communicate(timeout=PATIENCE)[0]
    assert "Traceback" not in printed
    return process.returncode, printed


def assert_only_b_is_left_to_do():
    assert not Path("out/b").exists()
    lines = []
    wk.analyse_archive("masts", 100, "V80", "out", quick=True, progress=lines.append)
    assert lines == ["[1/3] a: up to date", "[2/3] c: up to date", "[3/3] b: done"]
    assert sorted(path.name for path in Path("out").iterdir()) == [
        ".windkern",
        *"abc",
        "summary.csv",
    ]


def test_ctrl_c(start):
    process = start("stall")
    worker = stalled_worker()
    with pytest.raises(wk.WriteError, match="Another batch"):
        wk.analyse_archive("masts", 90, "V80", "out")
    os.killpg(process.pid, signal.SIGINT)
    status, printed = ending(process)
    assert (status, "finished masts are kept" in printed) == (130, True)
    assert has_ended(worker)
    assert not list(Path("out").glob(".windkern-*"))
    assert_only_b_is_left_to_do()


def test_a_killed_process_takes_its_workers_along_and_leaves_nothing_stale(start):
    wk.analyse_archive("masts", 90, "V80", "out", quick=True, workers=1)
    process = start("stall")
    worker = stalled_worker()
    process.kill()
    ending(process)
    wait_until(lambda: has_ended(worker))
    assert list(Path("out").glob(".windkern-*/*/*/result.nc"))
    assert not Path("out/summary.csv").exists()
    assert_only_b_is_left_to_do()


def test_the_mast_of_a_killed_worker_is_done_again(start):
    process = start("stall")
    stalled_worker().kill()
    assert ending(process)[0] == 0
    assert wk.read("out/b/result.nc").sizes["time"] == 6 * 144


@pytest.mark.parametrize(("fault", "cause"), [("die", "process died"), ("full disk", "free space")])
def test_a_lasting_fault_fails_its_own_mast_only(start, fault, cause):
    status, printed = ending(start(fault))
    assert (status, cause in printed) == (1, True)
    assert pd.read_csv("out/summary.csv")["status"].tolist() == ["ok", "failed", "ok"]
    assert_only_b_is_left_to_do()


def test_a_script_without_a_main_guard_is_told_so(start):
    Path("script.py").write_text(
        "import windkern\nwindkern.analyse_archive('masts', 100, 'V80', 'out', workers=1)"
    )
    ended = subprocess.run(
        [sys.executable, "script.py"], env=ENVIRONMENT, capture_output=True, timeout=PATIENCE
    )
    assert b"__main__" in ended.stderr.splitlines()[-1]
