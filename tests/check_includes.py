"""Each folder of source/ includes only earlier ones, and include/ holds only public headers."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ORDER = [
    "support",
    "base",
    "geometry",
    "mesh",
    "data",
    "leaf",
    "interface",
    "two_grid",
    "solution",
    "solver",
    "checks",
    "drivers",
    "command",
]


def faults():
    for path in sorted((ROOT / "source").rglob("*")):
        if path.suffix in (".h", ".cc"):
            folder = path.relative_to(ROOT / "source").parts[0]
            earlier = ORDER[: ORDER.index(folder) + 1]
            for name in re.findall(r'#include "(.*)"', path.read_text()):
                if name.split("/")[0] not in earlier or ".." in name:
                    yield f"{path} includes {name}"
    for path in sorted((ROOT / "include" / "steklov").iterdir()):
        if path.is_dir() or '#include "' in path.read_text():
            yield f"{path} is not public, or includes what is not"
    for folder in ORDER:
        if folder != "base" and not (ROOT / "tests" / folder).is_dir():
            yield f"tests/ has no folder {folder}"


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)
