"""Prints the dependencies in pyproject.toml, each pinned to the lowest version that it allows."""

import re
import sys
import tomllib
from pathlib import Path


def lowest(requirement: str) -> str:
    """Turn ``name>=1.2,<2; marker`` into ``name==1.2; marker``."""
    versions, semicolon, marker = requirement.partition(";")
    name = re.match(r"[\w.-]+(\[.*\])?", versions)
    floor = re.search(r"[>~=]=\s*([\w.]+)", versions)
    if name is None or floor is None:
        sys.exit(f"pyproject.toml gives no lowest version in '{requirement}'. Add one with >=.")
    return f"{name[0]}=={floor[1]}{semicolon}{marker}"


if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))
    print(*map(lowest, project["project"]["dependencies"]), sep="\n")
