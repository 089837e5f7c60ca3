import re
from pathlib import Path

import pytest

import windkern as wk

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_the_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks(page, "python")), {"__name__": "example"})
    assert re.search(r"\d", capsys.readouterr().out)


def test_the_metadata_example_is_valid(tmp_path):
    (tmp_path / "mast.toml").write_text(blocks(ROOT / "docs/metadata.md", "toml")[0])
    (tmp_path / "mast.csv").write_text(
        "Timestamp,Spd80mN,Channel 7,Channel 7 sigma\n1/2/21 9:00,5,8,1\n"
    )
    mast = wk.read(tmp_path / "mast.csv", metadata=tmp_path / "mast.toml")
    assert mast["anemometer_height"].values.tolist() == [80.3, 20]
    assert str(mast["time"].values[0]).startswith("2021-02-01T07:50")


def test_links_lead_somewhere():
    links = [(p, link) for p in PAGES for link in re.findall(r"\]\(([^)#]+)", p.read_text("utf-8"))]
    assert links
    assert [link for page, link in links if not (page.parent / link).exists()] == []
