"""Times the command on meshes of tetrahedra and on CAD parts: ./dev bench parts."""

import argparse
import itertools
import math
import tempfile
from collections.abc import Callable
from pathlib import Path

from waves import HERE, Result, run

BRACKET_FLUX = 5.1214486


def write_cube(path: Path, n: int) -> None:
    """Each of n^3 cubes has a tetrahedron for each path along its edges to the far corner."""
    corners = list(itertools.product(range(n + 1), repeat=3))
    numbers = {corner: k for k, corner in enumerate(corners, 1)}
    cells = []
    for start in itertools.product(range(n), repeat=3):
        for axes in itertools.permutations(range(3)):
            path_corners = [[start[a] + (a in axes[:k]) for a in range(3)] for k in range(4)]
            cells.append([numbers[tuple(corner)] for corner in path_corners])
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(corners))]
    lines += [" ".join(map(str, [numbers[c], *(2 * i / n - 1 for i in c)])) for c in corners]
    lines += ["$EndNodes", "$Elements", str(len(cells))]
    lines += [" ".join(map(str, [k, 4, 2, 1, 1, *cell])) for k, cell in enumerate(cells, 1)]
    path.write_text("\n".join([*lines, "$EndElements", ""]))


def losses(result: Result) -> list[float]:
    """The muffler's transmission loss in dB, at each frequency."""
    return [-20 * math.log10(math.hypot(*own["s_parameters"][1][0])) for own in result["runs"]]


def measure_sweeps(program: str, settings: list[str]) -> None:
    """The muffler from 30 to 3000 Hz, beside the same mesh and p with every value solved."""
    path = HERE / "cases" / "muffler.prm"
    plain = ["Discretization/Nodes=5", "Discretization/Estimate=false", "Sweep/Values=30:30:3000"]
    right = run(program, path, [*plain, *settings])
    print("| values | estimate | solves | largest change, dB | total | whole command |")
    print(f"| 100 | false | 100 | | {right['seconds']['total']:.1f} | |", flush=True)
    for step, estimate in ((30, "false"), (3, "false"), (30, "true")):
        own = [f"Sweep/Values=30:{step}:3000", f"Discretization/Estimate={estimate}"]
        fast = run(program, path, [*plain, "Sweep/Tolerance=1e-2", *own, *settings])
        pairs = zip(losses(fast)[:: 30 // step], losses(right), strict=True)
        print(
            f"| {len(fast['runs'])} | {estimate} | {fast['solves']} "
            f"| {max(abs(x - y) for x, y in pairs):.1e} "
            f"| {fast['seconds']['total']:.1f} | {fast['waited']:.1f} |",
            flush=True,
        )


def measure(
    program: str, case: str, nodes: int, settings: list[str], error: Callable[[Result], float]
) -> None:
    path, settings = HERE / "cases" / f"{case}.prm", [f"Discretization/Nodes={nodes}", *settings]
    tries = [run(program, path, [*settings, "Discretization/Estimate=false"]) for _ in range(3)]
    if not all(tries):
        print(f"| {case} | failed |")
        return
    best = min(tries, key=lambda result: result["seconds"]["total"])
    parts = " | ".join(f"{best['seconds'][k]:.2f}" for k in ("mesh", "leaves", "factor", "total"))
    whole = run(program, path, settings)
    print(
        f"| {case} | {best['leaves']}, {nodes} | {error(best):.1e} | {parts} "
        f"| {best['peak_mb'] / 1e3:.2f} | {whole['waited']:.2f} |",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("rows", nargs="*", help="of cube, bracket, muffler and sweep")
    parser.add_argument("--set", action="append", default=[], help="as for the command")
    given = parser.parse_args()
    program, rows = given.program, given.rows or ["cube", "bracket", "muffler", "sweep"]
    print("| case | cells, p | error | mesh | leaves | factor | total | GB | whole command |")
    if "cube" in rows:
        with tempfile.TemporaryDirectory() as scratch:
            for n, nodes in ((3, 8), (5, 6), (3, 10), (3, 11)):
                write_cube(path := Path(scratch) / "cube.msh", n)
                measure(
                    program, "cube", nodes, [f"Mesh/File={path}", *given.set], lambda r: r["error"]
                )
    if "bracket" in rows:
        for nodes in (7, 9):
            measure(
                program,
                "bracket",
                nodes,
                given.set,
                lambda r: abs(r["fluxes"][0] / BRACKET_FLUX - 1),
            )
    if "muffler" in rows:
        finer = ["Discretization/Nodes=9", "Discretization/Estimate=false"]
        right = losses(run(program, HERE / "cases" / "muffler.prm", finer))
        for nodes in (5, 7):
            measure(
                program,
                "muffler",
                nodes,
                given.set,
                lambda r: max(abs(x - y) for x, y in zip(losses(r), right, strict=True)),
            )
    if "sweep" in rows:
        measure_sweeps(program, given.set)


if __name__ == "__main__":
    main()
