"""Print requirements for pip, one a line.

With "all", those of the build, the package and every extra. With "lowest", the lowest allowed
version of each run-time dependency.
"""

import sys
import tomllib
from pathlib import Path

config = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())
extras = config["project"]["optional-dependencies"]
tools = config["build-system"]["requires"] + extras.pop("dev")
needs = config["project"]["dependencies"] + [need for extra in extras.values() for need in extra]
for need in needs if sys.argv[1] == "lowest" else needs + tools:
    if need.startswith("canondb["):
        continue
    if sys.argv[1] == "lowest":
        package, lowest = need.partition(",<")[0].split(">=")
        need = f"{package}=={lowest}"
    print(need)
