"""Checks the layers of source/: each folder builds only on earlier ones, and says its job."""

import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SOURCE = ROOT / "source"
# The order is that of the table in CONTRIBUTING.md, so the table cannot go out of date.
LAYOUT = (ROOT / "CONTRIBUTING.md").read_text().split("| folder | its job |")[1].split("\n\n")[0]
ORDER = re.findall(r"^\| `(\w+)` \|", LAYOUT, re.MULTILINE)
WITHOUT_DEAL_II = set(ORDER[ORDER.index("leaf") : ORDER.index("bridge")]) - {"interface"}
FILES = {path: path.read_text() for path in SOURCE.rglob("*") if path.suffix in (".h", ".cc")}


def folder_of(path):
    return path.relative_to(SOURCE).parts[0]


def allowed_for(folder):
    """The command is a client of the public headers, and shares only the general helpers."""
    return ["support", "command"] if folder == "command" else ORDER[: ORDER.index(folder) + 1]


def include_faults():
    for path, text in FILES.items():
        for name in re.findall(r'#include "(.*)"', text):
            if name.split("/")[0] not in allowed_for(folder_of(path)) or ".." in name:
                yield f"{path} includes {name}"
        if folder_of(path) in WITHOUT_DEAL_II and re.search(r'<deal\.II/|"support/points', text):
            yield f"{path} includes deal.II"
    for path in (ROOT / "include" / "steklov").iterdir():
        if path.is_dir() or '#include "' in path.read_text():
            yield f"{path} is not public, or includes what is not"


def declaration_faults():
    """A forward declaration must not stand in for an include that the order forbids."""
    homes = {}
    for path, text in FILES.items():
        for name in re.findall(r"^(?:class|struct) (\w+)[^;\n]*\{", text, re.MULTILINE):
            homes.setdefault(name, set()).add(folder_of(path))
    for path, text in FILES.items():
        for name in re.findall(r"^(?:class|struct) (\w+);", text, re.MULTILINE):
            if name in homes and not homes[name] & set(allowed_for(folder_of(path))):
                yield f"{path} declares {name}, which belongs to a later folder"


def folder_faults():
    for folder in {path.parent for path in FILES}:
        texts = [text for path, text in FILES.items() if path.parent == folder]
        count = sum(text.count("// This folder ") for text in texts)
        if count != 1:
            yield f"{folder} has {count} comments that start with 'This folder'"


if __name__ == "__main__":
    if missing := {folder_of(path) for path in FILES} ^ set(ORDER):
        sys.exit(f"The table in CONTRIBUTING.md and source/ differ in {sorted(missing)}")
    faults = [*include_faults(), *declaration_faults(), *folder_faults()]
    sys.exit("\n".join(sorted(faults)) or None)
