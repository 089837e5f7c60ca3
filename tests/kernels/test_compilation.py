"""Each test starts fresh interpreters, since the CPU target and the cache are fixed at import."""

import os
import platform
import subprocess
import sys

import numpy as np
import pytest

WORK = """
import gc, sys
gc.disable()
import numpy as np, windkern as wk
from numba.core import event
u, v, d = np.random.default_rng(0).uniform([[1], [1], [0]], [[20], [20], [360]], (3, 2003))
tower, found = wk.Tower(1, 0.6), []
with event.install_recorder("numba:compile") as compiled:
    for u, v, d in [(u, v, d), np.float32([u, v, d])]:
        found += [wk.power_curve("V80")(u)]
        if "all" in sys.argv:
            found += wk.extrapolate_two_levels(u, v, 40, 60, 100)
            found += [wk.blend_pair(u, v, d, 45, 200), wk.blend_booms([u, v, u], d, [0, 99, 200])]
            found += [wk.fit_shear_exponent([u, v, u], [10, 30, 80])]
            for method in ("none", "gaussian", "combined"):
                found += [wk.shadow_factor(d, tower, 90, 3, direction_std=u, averaging=method)]
np.save(sys.argv[1], found)
print(sum(e.is_start and "_loop_" in str(e.data["dispatcher"]) for _, e in compiled.buffer))
"""


def start(result, *arguments, **environment):
    command = [sys.executable, "-c", WORK, result, *arguments]
    return subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.PIPE, text=True
    )


def compilations(process):
    printed, _ = process.communicate()
    assert process.returncode == 0
    return int(printed)


def test_other_cpus_give_the_same_results_and_no_index_is_out_of_bounds(tmp_path):
    from llvmlite import binding

    has_avx2 = platform.machine() in ("x86_64", "AMD64") and binding.get_host_cpu_features()["avx2"]
    checked = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "NUMBA_BOUNDSCHECK": "1"}
    targets = {"host": {}, "generic": checked}
    if has_avx2:
        targets["avx2"] = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
    for process in [start(tmp_path / name, "all", **target) for name, target in targets.items()]:
        compilations(process)
    found = {name: np.load(tmp_path / f"{name}.npy") for name in targets}
    if has_avx2:
        np.testing.assert_array_equal(found["avx2"], found["host"])
    # Without fused multiply-add the last digits differ.
    np.testing.assert_allclose(found["generic"][:9], found["host"][:9], rtol=1e-11, atol=1e-12)
    np.testing.assert_allclose(found["generic"][9:], found["host"][9:], rtol=2e-5, atol=2e-5)


def test_processes_that_start_cold_together_leave_a_sound_cache(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    cold = [start(tmp_path / f"cold{n}", **cache) for n in range(3)]
    assert sum(map(compilations, cold)) == 2  # one loop in two widths, and none twice
    assert compilations(start(tmp_path / "warm", **cache)) == 0
    np.testing.assert_array_equal(np.load(tmp_path / "warm.npy"), np.load(tmp_path / "cold0.npy"))


def test_it_works_with_nowhere_to_cache(tmp_path):
    import numba

    if not hasattr(numba.config, "CACHE_LOCATOR_CLASSES"):
        pytest.skip("this Numba cannot be told where to look for a cache")
    (tmp_path / "file").touch()
    nowhere = {
        "NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator",
        "NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache"),
    }
    assert compilations(start(tmp_path / "result", **nowhere)) > 0
    assert np.isfinite(np.load(tmp_path / "result.npy")).all()


def test_a_damaged_cache_costs_a_new_compilation_and_no_more(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    compilations(start(tmp_path / "sound", **cache))
    emptied, garbled = sorted((tmp_path / "cache").rglob("*.nbi"))
    emptied.write_bytes(b"")
    # Zeros within the machine code still unpickle, and would crash the process.
    code = garbled.with_suffix(".1.nbc")
    content = code.read_bytes()
    first = content.find(b"\x7fELF") + 200
    code.write_bytes(content[:first] + bytes(2000) + content[first + 2000 :])
    assert compilations(start(tmp_path / "mended", **cache)) > 0
    assert compilations(start(tmp_path / "warm", **cache)) == 0
    np.testing.assert_array_equal(np.load(tmp_path / "warm.npy"), np.load(tmp_path / "sound.npy"))
