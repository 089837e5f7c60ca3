"""Every warning has a stable code and a severity, in Python and in the summary."""

import ast
import dataclasses
import itertools
import json
import pickle
import re
from pathlib import Path

import pytest

import windkern as wk

PAGE = Path(__file__).parents[2] / "docs" / "warnings.md"
SEVERITIES = ("serious", "check", "minor")


def codes_in_the_source():
    for path in Path(wk.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            words = (
                [getattr(argument, "value", None) for argument in getattr(node, "args", ())]
                if isinstance(node, ast.Call)
                else []
            )
            for severity, code in itertools.pairwise(words):
                if severity in SEVERITIES and isinstance(code, str) and code not in SEVERITIES:
                    yield code, severity


def test_the_manual_lists_each_code_under_its_one_severity():
    sections = re.split(r"^## (\w+)$", PAGE.read_text("utf-8"), flags=re.MULTILINE)[1:]
    listed = [
        (code, title.lower())
        for title, text in zip(sections[::2], sections[1::2], strict=True)
        for code in re.findall(r"^\| `(\w+)`", text, re.MULTILINE)
    ]
    assert len(dict(listed)) == len(listed)
    assert sorted(listed) == sorted(set(codes_in_the_source()))


def test_a_warning_in_python_has_its_code_and_severity():
    hub = wk.extrapolate(wk.to_profile(wk.simulate_mast(20)), 100)
    with pytest.warns(wk.WindkernWarning, match="Months are missing") as caught:
        wk.annual_energy(hub, wk.power_curve("V80"))
    for warning in (caught[0].message, pickle.loads(pickle.dumps(caught[0].message))):
        assert (warning.code, warning.severity) == ("months_missing", "serious")


@pytest.mark.filterwarnings("ignore::windkern.WindkernWarning")
def test_warnings_of_reading_reach_the_summary_through_memory_and_netcdf(tmp_path):
    rows = [f"2021-01-01 {n:02}:00,{7 + n / 10}" for n in range(24)]
    (path := tmp_path / "mast.csv").write_text(
        "\n".join(["Time,Spd80m [m/s]", *rows, rows[3] + "1", ""])
    )
    wk.write(wk.read(path), tmp_path / "mast.nc")
    for source in (path, wk.read(path), tmp_path / "mast.nc"):
        analysis = pickle.loads(pickle.dumps(wk.analyse(source, 80, "V80", draws=0)))
        summary = json.loads(json.dumps(analysis.summary()))
        details = summary["warning_details"]
        assert [row["text"] for row in details] == summary["warnings"]
        assert [row["code"] for row in details] == [warning.code for warning in analysis.warnings]
        (conflict,) = (row for row in details if row["code"] == "conflicting_readings")
        assert conflict["text"] in summary["ranked_warnings"][conflict["severity"]]


def test_a_users_own_warning_is_not_folded_away():
    analysis = wk.analyse(wk.simulate_mast(3), 80, "V80", draws=0, shadow="none")
    ranked = dataclasses.replace(analysis, warnings=("Something new.",)).summary()[
        "ranked_warnings"
    ]
    assert ranked == {"serious": [], "check": ["Something new."], "minor": []}
