"""The results for rotor and climate can be saved and drawn."""

import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker
from matplotlib import pyplot
from matplotlib.figure import Figure

import windkern as wk


@pytest.fixture(scope="module")
def results():
    mast = wk.simulate_mast(365).assign(air_temperature=283.0, air_pressure=1e5)
    profile = wk.to_profile(mast.assign_coords(thermometer_height=2.0, barometer_height=2.0))
    curve, density = wk.power_curve("V80"), wk.air_density(profile, 60)
    rotor = wk.rotor_equivalent_speed(profile, 60, 50)
    return {
        "series": xr.Dataset({"rotor_speed": rotor, "air_density": density}),
        "energy": wk.annual_energy(rotor, curve, air_density=density),
        "climate": wk.wind_climate(wk.extrapolate(profile, 100), measured=profile),
        "study": wk.strategy_study(profile, 60, curve, 50, draws=20),
        "campaigns": wk.campaign_length(profile, 60, curve, 50, draws=20),
    }


@pytest.mark.parametrize("name", ["series", "energy", "climate", "study", "campaigns"])
def test_results_come_back_whole_and_pass_the_cf_checker(results, name, tmp_path):
    path, report = tmp_path / "stored.nc", tmp_path / "report.txt"
    assert all("long_name" in variable.attrs for variable in results[name].variables.values())
    wk.write(results[name], path)
    xr.testing.assert_equal(wk.read(path), results[name])
    CheckSuite.load_all_available_checkers()
    verdict = ComplianceChecker.run_checker(
        str(path), ["cf:1.8"], 0, "normal", output_filename=str(report)
    )
    assert verdict == (True, False), report.read_text()


@pytest.mark.parametrize(
    ("figure", "name"),
    [
        ("wind_rose", "climate"),
        ("wind_rose", "study"),
        ("speed_distribution", "climate"),
        ("turbulence", "climate"),
        ("alpha_by_hour", "study"),
        ("alpha_distribution", "study"),
        ("speed_classes", "study"),
        ("seasonal_profiles", "study"),
        ("campaign_length", "campaigns"),
    ],
)
def test_figures_draw_on_given_axes_or_their_own(results, figure, name):
    draw = getattr(wk.plot, figure)
    ax = Figure().add_subplot(polar=figure == "wind_rose")
    assert draw(results[name], ax=ax) is ax
    assert ax.has_data()
    pyplot.close(draw(results[name]).figure)
    with pytest.raises(wk.ArgumentError, match="Give the result of"):
        draw(results["energy"])
