"""The rows of the speed table that time whole steps and commands."""

import subprocess
import sys
import tempfile
import venv
from collections.abc import Iterator
from pathlib import Path

import job_baselines
import numpy as np
import records
from timing import race

import windkern as wk

V80 = wk.power_curve("V80")
#: What to install, and the ratio to reach.
PEERS = {"brightwind": ("brightwind==2.7.0", 1000), "openoa": ("openoa==3.2", 3)}


def row(work: str, seconds: float, ratio: float, against: str, must: float) -> list[str]:
    verdict = f"{must:g}× " + ("met" if ratio >= must else "MISSED")
    return [work, f"{seconds * 1e3:,.2f}", f"{ratio:,.1f}× {against}", verdict]


def limit_row(
    work: str, seconds: float | None, ratio: float, against: str, most: float
) -> list[str]:
    verdict = f"at most {most:g}× " + ("met" if ratio <= most else "MISSED")
    time = "" if seconds is None else f"{seconds * 1e3:,.0f}"
    return [work, time, f"takes {ratio:.2f}× {against}", verdict]


def fit(turns: int) -> list[str]:
    masts = {years: wk.simulate_mast(365 * years) for years in (1, 10)}
    calls = {years: lambda m=mast: wk.fit_shadow(m) for years, mast in masts.items()}
    seconds = race(calls, turns)
    return limit_row("`fit_shadow`, 10 years", seconds[10], seconds[10] / seconds[1], "1 year", 3)


def sweep() -> list[str]:
    """NumPy's cost is the same for each value, so it is timed on a hundredth of them."""
    speed, alphas = (
        wk.simulate_mast(5 * 365, heights=[10])["wind_speed"][0].values,
        np.linspace(0, 0.4, 10_000),
    )
    calls = {
        "ours": lambda: wk.sweep(speed, 10, 60, V80, alpha=alphas),
        "numpy": lambda: job_baselines.sweep(speed, 10, 60, V80, alphas[::100]),
    }
    np.testing.assert_allclose(
        calls["ours"]()["capacity_factor"][::100], calls["numpy"]()[0], 1e-10
    )
    seconds = race(calls, 3)
    work = "`sweep`, 10,000 values, 5 years"
    return row(work, seconds["ours"], 100 * seconds["numpy"] / seconds["ours"], "NumPy", 500)


def monte_carlo(draws: int) -> list[str]:
    """Windkern's time includes its nominal run and its tornado; NumPy is timed on four draws."""
    mast = wk.simulate_mast(5 * 365, heights=[40, 60], gap_share=0)
    inputs = dict.fromkeys(
        ("gain", "offset", "height", "boom_direction", "vane_offset", "tower"), True
    )
    options = {"inputs": inputs, "defaults": False, "shadow": "tower", "method": "per_record"}
    result = wk.monte_carlo(mast, 100, V80, draws=draws, **options)
    names = np.array([label.partition("[")[0] for label in result["quantity"].values])
    first = [
        {name: values[names == name] for name in inputs}
        for values in result["drawn_value"].values[:4]
    ]
    np.testing.assert_allclose(
        result["annual_energy"][:4], job_baselines.monte_carlo(mast, 100, V80, first), 1e-3
    )
    ours = race({"": lambda: wk.monte_carlo(mast, 100, V80, draws=draws, **options)}, 1, calls=2)[
        ""
    ]
    numpy = race({"": lambda: job_baselines.monte_carlo(mast, 100, V80, first)}, 3)[""] * draws / 4
    return row(f"`monte_carlo`, {draws:,} draws, 5 years", ours, numpy / ours, "NumPy", 10)


def whole_job() -> list[str]:
    mast = wk.simulate_mast(3650, heights=[40, 60, 80, 100])
    fit = wk.fit_shadow(mast.isel(time=slice(52_560)))

    def ours():
        profile = wk.to_profile(wk.correct_shadow(wk.check_quality(mast), fit))
        energy = wk.annual_energy(wk.extrapolate(profile, 120), V80)
        return energy["annual_energy"].item(), wk.shear_study(profile, V80, min_speed=4)

    calls = {"ours": ours, "numpy": lambda: job_baselines.whole_job(mast, fit, 120, V80)}
    np.testing.assert_allclose(ours()[0], calls["numpy"]()[0], 2e-3)
    seconds = race(calls, 3)
    work = "one mast of 10 years and 8 cups, flags to tables"
    return row(work, seconds["ours"], seconds["numpy"] / seconds["ours"], "NumPy", 5)


def info() -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        wk.write(wk.simulate_mast(365), path := Path(folder, "mast.nc"))
        commands = {
            "ours": ["-m", "windkern", "info", path],
            "import": ["-c", "import xarray, numba"],
        }
        calls = {
            name: lambda c=command: subprocess.run(
                [sys.executable, *c], check=True, capture_output=True
            )
            for name, command in commands.items()
        }
        seconds = race(calls, 1)
    ratio = seconds["ours"] / seconds["import"]
    return limit_row(
        "`windkern info`, second run", seconds["ours"], ratio, "importing xarray and Numba", 1.5
    )


def peers(environments: Path) -> Iterator[list[str]]:
    """α for each record and its use, on the north cups of BrightWind's demonstration record."""
    mast = records.mast("demo").sel(anemometer=["Spd40mN", "Spd60mN", "Spd80mN"])
    speeds = mast["wind_speed"].where(mast["wind_speed_flag"] == 0).values

    def ours():
        return wk.power_law(speeds[2], 80.0, 100.0, wk.fit_shear_exponent(speeds, [40, 60, 80]))

    for name, (requirement, must) in PEERS.items():
        python = environments / name / ("Scripts" if sys.platform == "win32" else "bin") / "python"
        if not python.parent.exists():
            venv.create(environments / name, with_pip=True)
        subprocess.run(
            [python, "-m", "pip", "install", "-q", requirement], check=True, capture_output=True
        )
        with tempfile.TemporaryDirectory() as folder:
            np.save(source := Path(folder, "speeds.npy"), speeds)
            script, target = Path(__file__).with_name("peer.py"), Path(folder, "result.npy")
            subprocess.run([python, script, name, source, target], check=True, capture_output=True)
            *theirs, seconds = np.load(target)
        windy = (speeds > 3).all(axis=0)
        np.testing.assert_allclose(ours()[windy], np.array(theirs)[windy], 1e-6)
        own = race({"": ours}, 15)[""]
        yield row(
            "α for each record and its use",
            own,
            seconds / own,
            requirement.replace("==", " "),
            must,
        )
