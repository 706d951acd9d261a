"""Times the Python package beside C++ on the same problems: ./dev bench python."""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfc
from waves import HERE, run

import steklov

TRIES = 3


def lens(size: float) -> float:
    """cases/lens.prm, with callables."""
    k, centre = 2 * np.pi, size * np.array([[-0.3], [0.1], [-0.2]])

    def source(x: NDArray[np.float64]) -> object:
        return np.exp(-4 * ((x - centre) ** 2).sum(0))

    def reaction(x: NDArray[np.float64]) -> object:
        return -((k * (1 + 0.3 * np.exp(-80 / size**2 * (x * x).sum(0)))) ** 2)

    start = time.perf_counter()
    mesh = steklov.Mesh.open_box([-size / 2] * 3, [size / 2] * 3, k, 4.5, source)
    steklov.Solver(mesh, reaction=reaction, estimate=False).solve(source=source)
    return time.perf_counter() - start


def survey() -> float:
    """measure_survey.cc, with an array."""
    i, j = np.meshgrid(np.arange(1001), np.arange(301), indexing="ij")
    speed = 1 + sum(
        0.1 * erfc(1.5 * (0.1 * j - 28 + 6 * n + np.sin(0.01 * i + n))) for n in range(1, 5)
    )
    shots = np.column_stack([1 + 98 * (np.arange(200) + 0.5) / 200, np.full(200, -0.5)])
    receivers = np.column_stack([0.1 + 0.2 * np.arange(500), np.full(500, -0.8)])
    width = 2.5
    start = time.perf_counter()
    solver = steklov.Solver(
        steklov.Mesh.box([-width, -30 - width], [100 + width, 0], [42, 13]),
        reaction=-((2 * np.pi / speed) ** 2),
        layer=steklov.Layer(width, 2 * np.pi / 1.8, box=([0, -30], [100, 0])),
        nodes=24,
        estimate=False,
        expected_loads=200,
    )
    solver.record(shots, probes=receivers)
    return time.perf_counter() - start


def million_values(generator: str, dim: int) -> float:
    """At random points, of a complex solution with 16 nodes a direction."""
    mesh = steklov.Mesh.generate(generator, dim=dim, refinements=4 - dim)
    u = steklov.Solver(mesh, reaction=-1j, nodes=16, estimate=False).solve(source=1)
    points = np.random.default_rng(0).normal(size=(10**6, dim))
    points *= (np.linspace(0, 1, len(points)) ** (1 / dim) / np.linalg.norm(points, axis=1))[
        :, None
    ]
    points = abs(points) if generator == "hyper_cube" else points
    start = time.perf_counter()
    u(points)
    return time.perf_counter() - start


def lens_in_cpp(build: Path, size: float) -> float:
    settings = [f"Constants=L={size}, s=1, k=2*pi", "Discretization/Digits=4.5"]
    case = HERE / "cases" / "lens.prm"
    result = run(str(build / "steklov"), case, [*settings, "Discretization/Estimate=false"])
    return float(result["seconds"]["total"])


def survey_in_cpp(build: Path) -> float:
    command = [str(build / "steklov-benchmark"), "survey", "--loads", "200"]
    lines = subprocess.check_output(command, text=True).splitlines()
    names = next(line for line in lines if " total " in line).split()
    # Both lines end with the total and the peak, whose name has two words.
    assert names[-3:] == ["total", "peak", "GB"]
    return float(next(line for line in lines if "survey 2D" in line).split()[-2])


ROWS: dict[str, tuple[Callable[[], float], Callable[[Path], float] | None]] = {
    "lens-12": (partial(lens, 12), partial(lens_in_cpp, size=12)),
    "lens-36": (partial(lens, 36), partial(lens_in_cpp, size=36)),
    "survey": (survey, survey_in_cpp),
    "values-square": (partial(million_values, "hyper_cube", 2), None),
    "values-disc": (partial(million_values, "hyper_ball", 2), None),
    "values-cube": (partial(million_values, "hyper_cube", 3), None),
    "values-ball": (partial(million_values, "hyper_ball", 3), None),
}


def in_new_process(*arguments: str) -> float:
    return float(subprocess.check_output([sys.executable, "-B", *arguments], text=True))


def main() -> None:
    if sys.argv[1] == "--row":
        print(ROWS[sys.argv[2]][0]())
        return
    timed = "import time; t = time.time(); import steklov; print(time.time() - t)"
    print(f"| row | Python, s | C++, s | ratio |\n| import | {in_new_process('-c', timed):.2f} |")
    for name in sys.argv[2:] or ROWS:
        in_cpp, ours, theirs = ROWS[name][1], [], []
        for _ in range(TRIES):
            ours.append(in_new_process(__file__, "--row", name))
            theirs += [in_cpp(Path(sys.argv[1]))] if in_cpp else []
        beside = f" {min(theirs):.2f} | {min(ours) / min(theirs):.2f} |" if theirs else ""
        print(f"| {name} | {min(ours):.2f} |{beside}", flush=True)


if __name__ == "__main__":
    main()
