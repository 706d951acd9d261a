"""Times whole commands and scripts, with the error estimate on: ./dev bench jobs."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from waves import HERE, run

EXAMPLES = HERE.parents[1] / "examples"
DEFAULTS = ["Discretization/Family=auto", "Solver/Method=auto"]

CASES = {
    **{
        name: (EXAMPLES / f"{name}.prm", list[str]())
        for name in ("skull_3d", "skull", "muffler", "grating", "bracket", "ball")
    },
    "disc": (HERE / "cases" / "disc.prm", []),
    "row-D": (EXAMPLES / "curved.prm", ["Discretization/Nodes=16", *DEFAULTS]),
}
SCRIPTS = ["inversion", "pulse"]
TRIES = 3


def measure_case(program: str, name: str) -> None:
    tries = [run(program, *CASES[name]) for _ in range(TRIES)]
    if not all(tries):
        print(f"| {name} | failed |")
        return
    best = min(tries, key=lambda result: result["waited"])
    print(
        f"| {name} | {best['leaves']} | {best['estimated_error']:.1e} | {best['waited']:.1f} "
        f"| {best['peak_mb'] / 1e3:.2f} |",
        flush=True,
    )


def measure_script(name: str) -> None:
    times = []
    for _ in range(TRIES):
        start = time.perf_counter()
        said = subprocess.check_output([sys.executable, EXAMPLES / "python" / f"{name}.py"])
        times.append(time.perf_counter() - start)
    print(f"| {name} | | | {min(times):.1f} | | {said.decode().strip()}", flush=True)


def main() -> None:
    program = str(Path(sys.argv[1]).resolve() / "steklov")
    print("| job | cells | estimated error | seconds | peak, GB |")
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in sys.argv[2:] or [*CASES, *SCRIPTS]:
            if name in SCRIPTS:
                measure_script(name)
            else:
                measure_case(program, name)


if __name__ == "__main__":
    main()
