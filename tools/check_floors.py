"""Fail unless this environment holds the lowest versions that pyproject.toml allows.

A resolver passes over a floor that the other floors rule out, which leaves it untested.
"""

import sys
import tomllib
from importlib.metadata import version
from pathlib import Path

from packaging.version import Version

project = tomllib.loads(
    (Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8")
)["project"]
floors = dict(line.split(">=") for line in project["dependencies"])
missed = [
    f"{name} is at {version(name)}, and its floor is {floor}."
    for name, floor in floors.items()
    if Version(version(name)) != Version(floor)
]
print("\n".join(missed) or "Every dependency is at its floor.")
# On a later Python, an old version may have no wheel.
oldest_python = project["requires-python"] == ">={}.{}".format(*sys.version_info)
if missed and oldest_python:
    sys.exit("Raise those floors in pyproject.toml.")
