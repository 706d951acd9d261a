"""Benchmarks that time the command itself, as a user would: ./dev bench open, and methods."""

import argparse
import json
import math
import random
import subprocess
import time
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
Result = dict[str, Any]

# For each row: the case, the wavelengths a side, the digits, and the digits of the reference.
OPEN_ROWS = {
    "lens-12": ("lens", 12, 4.5, 8),
    "lens-12-fine": ("lens", 12, 5.5, 8),
    "lens-36": ("lens", 36, 4.5, 6),
    "random-60": ("random", 60, 5, None),
    "radial-100": ("lens", 100, 4, None),
}


def run(program: str, case: Path, settings: list[str], limit: float | None = None) -> Result:
    """The command's JSON and its time from start to end, or nothing if it fails or is too slow."""
    options = [word for setting in ["Output/File=", *settings] for word in ("--set", setting)]
    start = time.perf_counter()
    try:
        done = subprocess.run(
            [program, str(case), "--json", *options], capture_output=True, timeout=limit, check=True
        )
    except (subprocess.TimeoutExpired, subprocess.CalledProcessError):
        return {}
    return {**json.loads(done.stdout), "waited": time.perf_counter() - start}


def radial_field(size: float, radii: list[float]) -> list[complex]:
    """The lens with its source at the centre. There v = r u solves v'' + (k n)^2 v = -r f."""
    k = 2 * math.pi

    # The real part is a free solution, and the imaginary part a driven one. Both start at v = 0.
    def curvature(r: float, v: complex) -> complex:
        index = 1 + 0.3 * math.exp(-80 * (r / size) ** 2)
        return -((k * index) ** 2) * v - 1j * r * math.exp(-4 * r * r)

    r, v, slope = 0.0, 0j, 1 + 0j
    values = {}
    for stop in sorted([*radii, size]):
        n_steps = math.ceil((stop - r) / 1e-3) + 1
        h = (stop - r) / n_steps
        for _ in range(n_steps):  # Nyström's method of order 4.
            first = curvature(r, v)
            middle = curvature(r + h / 2, v + h / 2 * slope + h * h / 8 * first)
            last = curvature(r + h, v + h * slope + h * h / 2 * middle)
            v += h * slope + h * h / 6 * (first + 2 * middle)
            slope += h / 6 * (first + 4 * middle + last)
            r += h
        values[stop] = v
    share = -(slope.imag - 1j * k * v.imag) / (slope.real - 1j * k * v.real)  # It must be outgoing.
    return [(share * values[r].real + values[r].imag) / r for r in radii]


def probes_of(result: Result) -> list[complex]:
    return [complex(*value) for value in result["probes"]]


def measure_open(program: str, name: str, changes: list[str]) -> None:
    case, size, digits, finer = OPEN_ROWS[name]
    is_radial = name.startswith("radial")
    # The case's own probes may lie on cell corners, where the error is unusually small.
    draw = random.Random(1)
    points = [[draw.uniform(-size / 2, size / 2) for _ in range(3)] for _ in range(200)]
    settings = [
        f"Constants=L={size}, k=2*pi" + (f", s={int(not is_radial)}" if case == "lens" else ""),
        "Output/Probes=" + "; ".join(", ".join(map(repr, point)) for point in points),
    ]
    path = HERE / "cases" / f"{case}.prm"
    result = run(program, path, [*settings, f"Discretization/Digits={digits}", *changes])
    if not result:
        print(f"| {name} | failed |")
        return
    exact = radial_field(size, [math.hypot(*point) for point in points]) if is_radial else []
    if finer:
        settings += [f"Discretization/Digits={finer}", "Discretization/Estimate=false"]
        exact = probes_of(run(program, path, settings))
    misses = [abs(x - y) for x, y in zip(probes_of(result), exact, strict=False)]
    error = f"{math.hypot(*misses) / math.hypot(*map(abs, exact)):.1e}" if exact else ""
    seconds = result["seconds"]
    print(
        f"| {name} | {result['leaves']}, {result['open_box']['nodes']} | {result['iterations']} "
        f"| {error} | {result.get('estimated_error') or math.nan:.1e} | {seconds['total']:.3g} "
        f"| {seconds['estimate']:.3g} | {result['waited']:.3g} | {result['peak_mb'] / 1e3:.2f} |",
        *result["warnings"],
        flush=True,
    )


def measure_methods(program: str, case: Path, changes: list[str]) -> None:
    """A method that takes far longer than the automatic one is stopped."""
    settings = ["Discretization/Estimate=false", *changes]
    chosen = run(program, case, settings)
    if not chosen:
        print(f"| {case.stem} | failed |")
        return
    totals = [chosen["seconds"]["total"]]
    for method in ("direct", "two-grid", "exchange"):
        other = run(program, case, [*settings, f"Solver/Method={method}"], 1.5 * chosen["waited"])
        totals.append(other["seconds"]["total"] if other else math.inf)
    columns = " | ".join(f"{total:.3g}" for total in [*totals, totals[0] / min(totals)])
    print(f"| {case.stem} | {chosen['method']} | {columns} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("experiment", choices=["open", "methods"])
    parser.add_argument("rows", nargs="*", help=f"of {', '.join(OPEN_ROWS)}; or parameter files")
    parser.add_argument("--set", action="append", default=[], help="as for the command")
    given = parser.parse_args()
    if given.experiment == "open":
        print("| row | cells, p | steps | error | estimate | solve | estimating | waited | GB |")
        for name in given.rows or OPEN_ROWS:
            measure_open(given.program, name, given.set)
    else:
        print("| case | chosen | auto | direct | two-grid | exchange | auto over the best |")
        for case in given.rows or sorted((HERE.parents[1] / "examples").glob("*.prm")):
            measure_methods(given.program, Path(case), given.set)


if __name__ == "__main__":
    main()
