"""Runs clang-tidy on many source files at a time.

clang-tidy spends most of a run in deal.II's headers, so files are linted in units that include a
whole top-level folder. Two files of a unit may clash, say by a name in their anonymous namespaces.
Each unit is therefore parsed first; a file with an error moves on to another unit, until it parses
or stands alone. Every file is linted once, and only an error that it has alone is reported.
"""

import argparse
import json
import re
import shlex
import subprocess
import sys
import tempfile
import time
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
FOLDERS = "include|source|cuda|python|examples|tests"
PARSE_ONLY = "--checks=-*,misc-unused-alias-decls"  # clang-tidy insists on one check.


@dataclass(frozen=True)
class Source:
    path: Path
    includes: tuple[str, ...]
    definitions: tuple[str, ...]


def files_in(path: Path) -> list[Path]:
    """The source files that one entry compiles: several, if CMake has joined them in a unit."""
    if path.parent.name != "Unity":
        return [path]
    return [Path(name).resolve() for name in re.findall(r'#include "(.*)"', path.read_text())]


def read_database(build: Path) -> dict[Path, Source]:
    sources = {}
    for entry in json.loads((build / "compile_commands.json").read_text()):
        command = re.sub(r"-isystem[ =]", "-isystem", entry["command"])
        words = shlex.split(command)
        includes = tuple(word for word in words if word.startswith(("-I", "-isystem")))
        definitions = tuple(word[2:] for word in words if word.startswith("-D"))
        for path in files_in(Path(entry["file"]).resolve()):
            sources[path] = Source(path, includes, definitions)
    return sources


def as_host_code(path: Path) -> str:
    """A .cu file with its launches as plain calls: clang 14 cannot parse newer CUDA itself."""
    text = re.sub(r"(\w+)<<<(.*?)>>>", r"(void)std::make_tuple(\2), \1", path.read_text())
    text = re.sub(r"__launch_bounds__\(.*?\)", "", text)
    text = re.sub(r'#include "', f'#include "{path.parent}/', text)
    return f'#include <device_launch_parameters.h>\n#include <tuple>\n#line 1 "{path}"\n{text}'


def unit_text(unit: list[Source]) -> str:
    lines = []
    for number, source in enumerate(unit):
        macros = [(d + "=1" if "=" not in d else d).split("=", 1) for d in source.definitions]
        macros.append(["main", f"main_{number}"])
        lines += [f"#define {name} {value}" for name, value in macros]
        is_cuda = source.path.suffix == ".cu"
        lines.append(as_host_code(source.path) if is_cuda else f'#include "{source.path}"')
        lines += [f"#undef {name}" for name, _ in macros]
    return "\n".join(lines) + "\n"


def run_tidy(unit: list[Source], *options: str) -> subprocess.CompletedProcess[str]:
    includes = dict.fromkeys(flag for source in unit for flag in source.includes)
    with tempfile.NamedTemporaryFile("w", suffix=".cc") as file:
        file.write(unit_text(unit))
        file.flush()
        command = ["clang-tidy", "--quiet", f"--config-file={ROOT / '.clang-tidy'}", *options]
        command += [f"--header-filter=^{re.escape(str(ROOT))}/({FOLDERS})/", file.name, "--"]
        # A renamed main() may still leave out its return.
        command += ["-std=c++17", "-ferror-limit=0", "-Wno-return-type", *includes]
        return subprocess.run(command, capture_output=True, text=True, check=False)


def find_clashes(unit: list[Source]) -> list[Source]:
    """The files that must leave the unit: of those that an error names, the last."""
    result = run_tidy(unit, PARSE_ONLY)
    errors = re.split(r"^(?=.*: error: )", result.stdout, flags=re.MULTILINE)
    errors = [error for error in errors if "[clang-diagnostic-error]" in error]
    named = [[source for source in unit if f"{source.path}:" in error] for error in errors]
    blamed = {sources[-1] for sources in named if sources}
    if errors and not 0 < len(blamed) < len(unit):
        return unit[len(unit) // 2 :]
    return [source for source in unit if source in blamed]


def lint(unit: list[Source]) -> tuple[bool, list[list[Source]]]:
    """Lints the unit, or splits it. Returns whether all is well so far, and the parts."""
    start = time.monotonic()
    if len(unit) > 1 and (clashes := find_clashes(unit)):
        return True, [[source for source in unit if source not in clashes], clashes]
    result = run_tidy(unit)
    first = unit[0].path.relative_to(ROOT)
    print(f"{first} and {len(unit) - 1} more: {time.monotonic() - start:.0f} s", flush=True)
    if result.returncode != 0:
        print(result.stdout + result.stderr, flush=True)
    return result.returncode == 0, []


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, required=True, help="holds compile_commands.json")
    parser.add_argument("--jobs", type=int, default=1)
    parser.add_argument("files", type=Path, nargs="+")
    arguments = parser.parse_args()

    database = read_database(arguments.build)
    ordinary = database[ROOT / "tests" / "main.cc"]
    units: dict[str, list[Source]] = {}
    for path in map(Path.resolve, arguments.files):
        folders = path.relative_to(ROOT).parts[:-1]
        if path not in database and "cuda" in folders:
            print(f"{path.relative_to(ROOT)}: skipped, since this build has no CUDA")
            continue
        source = database.get(path, Source(path, ordinary.includes, ordinary.definitions))
        units.setdefault(folders[0], []).append(source)

    clean = True
    with ThreadPoolExecutor(arguments.jobs) as pool:
        running = {pool.submit(lint, u) for u in sorted(units.values(), key=len, reverse=True)}
        while running:
            done, running = wait(running, return_when=FIRST_COMPLETED)
            for future in done:
                passed, parts = future.result()
                clean &= passed
                running |= {pool.submit(lint, part) for part in parts}
    return 0 if clean else 1


if __name__ == "__main__":
    sys.exit(main())
