import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import windkern as wk


def curve(tmp_path, content, encoding="utf-8", **options):
    (tmp_path / "turbine.csv").write_text(content, encoding)
    return wk.power_curve(tmp_path / "turbine.csv", **options)


@pytest.mark.parametrize(
    "content",
    [
        "4,100.5\n12,2000\n25,2000\n",
        "Wind Speed [m/s],Power [kW],Cp [-]\n4,100.5,0.2\n12,2000,0.4\n25,2000,0.1",
        "Model X\n\nspeed;power\nm/s;MW\n4;0,1005\n12;2\n25;2\n",
        "speed;power\n4;100,5\n12;2.000\n25;2 000\n",
        'speed,power\n4,100.5\n12,"2,000"\n25,"2,000.0"\n',
        "4,100.5\n12,2000\n25,2000\n25,0\n",
        "power_w,wind_speed\n2000000,25\n100500,4\n2000000,12\n",
        "v (km/h)\tP (kW)\n14.4\t100.5\n43.2\t2000\n90\t2000\n",
    ],
)
def test_curves_as_people_save_them(tmp_path, content):
    found = curve(tmp_path, content)
    assert_allclose([found.speed, found.power], [[4, 12, 25], [100.5, 2000, 2000]])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("speed,power [kW]\n4,100000\n12,2000000\n", "watts"),
        ("speed,power [hp]\n4,100\n12,2000\n", "'hp'"),
        ("speed,power\n4,100\n8,\n12,2000\n", "line 3"),
        ("speed,power\n4,100\n4,200\n", "repeated"),
        ("speed;power\n4;100\n8;758\n12;1.650\n", "separator for thousands"),
        ("a,b,c\n4,100,1\n5,200,1\n", "unclear which columns"),
        ("speed,ct\n4,0.8\n5,0.7\n", "unclear which columns"),
    ],
)
def test_a_faulty_curve_is_refused_by_name(tmp_path, content, message):
    with pytest.raises(wk.ReadError, match=f"turbine.csv.*{message}"):
        curve(tmp_path, content)


def test_an_unknown_turbine_is_told_the_choices():
    with pytest.raises(wk.ReadError, match=r"'V90'.*V80 or V82"):
        wk.power_curve("V90")


def test_a_power_too_high_for_kilowatts_is_in_watts(tmp_path):
    with pytest.warns(wk.WindkernWarning, match="taken as watts"):
        assert curve(tmp_path, "wind_speed,value\n4,100000\n12,2000000\n")(12) == 2000


def test_thinner_air_gives_less_power():
    # 0.9³ and 1.1³ of the reference density read the curve at 9 and 11 m/s.
    v80, densities = wk.power_curve("V80"), 1.225 * np.array([0.729, 1, 1.331])
    assert_allclose(v80(10, air_density=densities), [978, 1296, 1598])
    assert np.isnan(v80(10, air_density=[np.nan, 0, -1, np.inf, 1225])).all()


def test_density_broadcasts_and_keeps_the_container():
    speed = xr.DataArray(np.float32([10, np.nan]), dims="time").chunk(1)
    density = xr.DataArray([1.225 * 0.729, 1.225], dims="site")
    power = wk.power_curve("V80")(speed, air_density=density)
    assert (power.dtype, power.attrs["units"], bool(power.chunks)) == (np.float32, "kW", True)
    assert_allclose(power.transpose("time", "site"), [[978, 1296], [np.nan] * 2], 1e-5)


@given(st.floats(0, 22), st.floats(0.9, 1.4))
def test_a_curve_for_a_density_equals_the_curve_read_at_it(speed, density):
    v82 = wk.power_curve("V82")
    scaled = speed * (density / 1.225) ** (1 / 3)
    if abs(scaled - 20) > 1e-9:
        expected = np.interp(scaled, v82.speed, v82.power, 0, 0)
        assert_allclose(v82(speed, air_density=density), expected, atol=1e-9)
        assert_allclose(wk.power_curve("V82", air_density=density)(speed), expected, atol=1e-9)


@pytest.mark.parametrize("options", [{"air_density": 1225}, {"turbine": "V90"}, {"turbine": 3}])
def test_faulty_options_are_refused(options):
    with pytest.raises(wk.ArgumentError, match=next(iter(options))):
        wk.power_curve("V80", **options)


def table(density, rated=2e6, comment="", cut_in=4, cut_out=25):
    points = "".join(
        f'<DataPoint WindSpeed="{speed}" PowerOutput="{power}"/>'
        for speed, power in [(2, 0), (12, rated), (25, rated)]
    )
    return (
        f'<PerformanceTable AirDensity="{density}"><Comments>{comment}</Comments>'
        f'<StartStopStrategy LowSpeedCutIn="{cut_in}" HighSpeedCutOut="{cut_out}"/>'
        f"<DataTable>{points}</DataTable></PerformanceTable>"
    )


def wtg(*tables):
    root = 'WindTurbineGenerator Description="Mølle" RotorDiameter="90"'
    return f"<{root}>{''.join(tables)}</WindTurbineGenerator>"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
def test_a_wtg_runs_from_cut_in_to_cut_out(tmp_path, encoding):
    declaration = f'<?xml version="1.0" encoding="{encoding}"?>'
    found = curve(tmp_path, declaration + wtg(table(1.225, cut_out=20)), encoding)
    assert_allclose(found([3.9, 4, 7, 20, 20.1]), [0, 400, 1000, 2000, 0])
    assert (found.name, found.rotor_diameter) == ("Mølle", 90)


def test_a_table_that_ends_early_is_held_to_the_cut_out(tmp_path):
    with pytest.warns(wk.WindkernWarning, match="held"):
        assert_allclose(curve(tmp_path, wtg(table(1.225, cut_out=28)))([28, 29]), [2000, 0])


def test_the_nearest_density_is_scaled_and_that_is_said(tmp_path):
    content = wtg(table(0.6, 1e6), table(0.893025))  # 0.9³ × 1.225
    with pytest.warns(wk.WindkernWarning, match="no curve for 1.225"):
        found = curve(tmp_path, content)
    assert_allclose(found(6.3), 1000)
    assert found.air_density == 1.225
    assert "scaled from 0.893025" in found.name
    thin = curve(tmp_path, content, air_density=0.6)
    assert (thin(7), thin.air_density, thin.name) == (500, 0.6, "Mølle")


def test_the_first_mode_is_taken_unless_another_is_named(tmp_path):
    content = wtg(table(1.225, 2e6, "Mode 0, loud"), table(1.225, 1e6, "Mode 1, quiet"))
    assert curve(tmp_path, content).name == "Mølle, Mode 0, loud"
    assert curve(tmp_path, content, turbine="mode 1").rated_power == 1000
    with pytest.raises(wk.ReadError, match="Mode 0, Mode 1"):
        curve(tmp_path, content, turbine="Mode 7")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-le", "utf-32"])
def test_no_entity_is_expanded(tmp_path, encoding):
    with pytest.raises(wk.ReadError, match="DOCTYPE"):
        curve(tmp_path, '<!DOCTYPE a [<!ENTITY d "1.225">]>' + wtg(table("&d;")), encoding)


POW = '"Model"\n"80"\n"0"\n"6"\n"3,5"\n' + "".join(f'"{p}"\n' for p in (0, 0, 0, 60, 200, 400, 0))
LIBRARY = "turbine_type,3.0,4.0,12.0,25.0\nE-82/2300,0,,2350250,2350250\nV90/2000,,0,2e6,2e6\n"


def test_a_pow_file_lists_whole_speeds(tmp_path):
    found = curve(tmp_path, POW + '"Remarks\n\n60, 67 m towers"')
    assert_allclose(found([3.4, 4, 5.5, 6, 6.1]), [0, 60, 300, 400, 0])
    assert (found.name, found.rotor_diameter) == ("Model", 80)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (wtg(table(1.225))[:-30], "not valid XML"),
        (wtg(table(1.225, rated=2000)), "does not fit a rotor of 90 m"),
        (wtg(table(1225)), "air_density is 1225"),
        (wtg(table("")), "AirDensity is missing"),
        (wtg(table(1.225, cut_in=30)), "starts at 30"),
        (wtg(), "no PerformanceTable"),
        ("<html/>", "XML about 'html'"),
        ("<a>" * 100_000, "limit of 32 levels"),
        ("<a>" + "<b/>" * 200_000, "200,000 elements"),
        (POW.replace("200", "2OO"), "end after line 9"),
        (LIBRARY, "turbine=.*E-82/2300, V90/2000"),
        ("turbine_type,3,12,25\nA,0,2000000", "2 cells under 3"),
        ("turbine_type,3,12\nA,0,2e6\nA,0,3e6\n", "rows that differ"),
    ],
    ids=lambda text: text[:25],
)
def test_a_faulty_file_is_refused_by_name(tmp_path, content, message):
    with pytest.raises(wk.ReadError, match=f"turbine.csv.*{message}"):
        curve(tmp_path, content)


def test_nominal_power_is_kept_apart_and_nothing_is_clipped(tmp_path):
    (tmp_path / "turbine_data.csv").write_text(
        "Name;Turbine type;Nominal power;Rotor diameter\nE2;E-82/2300;2300000;82,0\n"
    )
    found = curve(tmp_path, LIBRARY, turbine="E-82/2300")
    assert (found.rated_power, found.rotor_diameter, found(12)) == (2300, 82, 2350.25)
    assert_allclose(found(7.5), 2350.25 / 2)
    assert wk.power_curve(f"{tmp_path / 'turbine.csv'}:e82 2300").name == "E-82/2300"
    with pytest.warns(wk.WindkernWarning, match="No nominal power"):
        assert curve(tmp_path, LIBRARY, turbine="V90/2000").rated_power == 2000
    with pytest.raises(wk.ReadError, match=r"Close to it: E-82/2300\."):
        curve(tmp_path, LIBRARY, turbine="E-82")


@pytest.mark.parametrize(
    ("file", "at_8", "rated", "cut_out", "diameter"),
    [
        ("power-curves/VestasV82_1.65MW_82.csv", 758, 1650, 20, None),
        ("power-curves/Vestas_V80_2.0MW.wtg", 690, 2000, 25, 80),
        ("power-curves/Vestas_V82_1650kW.wtg", 758, 1650, 20, 82),
        ("power-curves/Vestas_V112_3.0MW.wtg", 1377, 3075, 25, 112),
        ("power-curves/Vestas_V80_2.0MW.pow", 648, 2000, 25, 80),
        ("power-curves/Vestas_V82_1.65MW.pow", 758, 1650, 25, 82),
        ("power-curves/power_curves.csv:E-101/3500", 1175, 3500, 25, 101),
        ("power-curves/turbine_data.csv:E-101/3500", 1175, 3500, 25, 101),
        ("pcwg/PowerCurve.xml", 889, 2000, 25, None),
    ],
)
def test_published_curves(field_data, file, at_8, rated, cut_out, diameter):
    found = wk.power_curve(f"{field_data}/{file}")
    assert_array_equal(found([8, cut_out, cut_out + 0.01]), [at_8, rated, 0])
    assert (found.rated_power, found.rotor_diameter, found.air_density) == (rated, diameter, 1.225)


ROWS = "4,66\n5,152\n8,690\n12,1818\n15,2000\n25,2000\n"
HEADER = "Speed [m/s],Power [kW]\n"


@pytest.mark.parametrize(
    "content",
    [
        HEADER + ROWS + "25,0\n30,0\n",
        HEADER + "0,0\n4,0\n" + ROWS + "25,0\n",
        HEADER + "30,0\n25,0\n" + "".join(reversed(ROWS.splitlines(keepends=True))),
        "80,82\n1.225,1000\n" + HEADER + ROWS,
        "0,1\n" + ROWS,
        "Speed,1.225\n" + ROWS,
        "Rotor,80\n" + ROWS,
        "2 MW turbine\n" + ROWS.replace(",", " "),
        "2021-03-01\n" + ROWS,
        HEADER + "# measured in 2020\n" + ROWS + "1) From the maker's brochure of 2020\n",
        HEADER + "25,2000\n" + ROWS.removesuffix("25,2000\n"),
        "Demo\n80.0 82.0\n1.0 1000.0\n" + ROWS.replace(",", " "),
        "\n80,82\n1,1000\n" + ROWS,
        "Demo\n80 82\n0.5 1e6\n8 .066 .8\n10 .152 .8\n16 .69 .8\n24 1.818 .4\n30 2 .2\n50 2 .1\n",
    ],
)
def test_steps_and_headers_are_no_points(tmp_path, content):
    found = curve(tmp_path, content)
    assert_allclose(found.speed, [4, 5, 8, 12, 15, 25])
    assert_allclose(found.power, [66, 152, 690, 1818, 2000, 2000])


def test_a_step_ends_a_curve_from_any_source(tmp_path):
    stepped = wk.PowerCurve([3, 3, 12, 25, 25, 30], [0, 30, 3000, 3000, 0, 0])
    assert_allclose(stepped([2.9, 3, 25, 25.1]), [0, 30, 3000, 0])
    parked = '<DataPoint WindSpeed="25" PowerOutput="0"/></DataTable>'
    content = wtg(table(1.225, cut_out=30)).replace("</DataTable>", parked)
    assert_allclose(curve(tmp_path, content)([25, 25.1]), [2000, 0])


@pytest.mark.parametrize(
    ("content", "line"),
    [
        *((HEADER + row + "\n" + ROWS, 2) for row in ("3,2O", "3*,20", ",20", "3;20", "three,20")),
        *((row + "\n" + ROWS, 1) for row in ("3,2O", "<3,0", "3 m/s,20 kW", "3,error", "?,20")),
        ("3 2O\n" + ROWS.replace(",", " "), 1),
        (HEADER + ROWS + "26 m/s,2000 kW\n", 8),
        (HEADER + ROWS.replace("8,690", "8x,69O"), 4),
        (HEADER + ROWS + HEADER + "26,100\n", 8),
        *((row + "\n" + ROWS, 1) for row in ("80,82", "1.225,80", "30,27")),
    ],
)
def test_a_doubtful_row_is_refused_by_its_line(tmp_path, content, line):
    with pytest.raises(wk.ReadError, match=f"turbine.csv, line {line},"):
        curve(tmp_path, content)


@pytest.mark.parametrize("header", ["Speed,1.1\n", "Speed [m/s],Power [kW] at 1.10 kg/m3\n"])
def test_a_density_above_the_power_is_the_curves(tmp_path, header):
    assert curve(tmp_path, header + ROWS, air_density=1.1)(8) == 690


@pytest.mark.parametrize("density", ["1,225", "1,175"])
def test_a_row_of_densities_below_the_name_of_the_power(tmp_path, density):
    lines = ["WT-4.2;;", "Wind speed [m/s];Power [kW] at air density [kg/m3];", f";{density};1,1"]
    lines += ["3,0;28;25", "8,0;1435;1290", "13,0;4200;4100", "25,0;4200;4200"]
    (path := tmp_path / "curve.csv").write_text("\n".join(lines) + "\n")
    stated = float(density.replace(",", "."))
    curve = wk.power_curve(path, air_density=stated)
    assert (curve.power[1], curve.air_density) == (1435, stated)
