"""Redraws the accuracy and timing plots of the paper (arXiv 2503.04033) with the program steklov.

Prints each curve's figures too. doc/paper.md discusses them.
"""

import argparse
import json
import math
import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

ROOT = Path(__file__).resolve().parent.parent
BOX = "-1.1,1,1.2 : 0.1,2,2.2"
CUBE = "1.1,-1,-1.2 : 2.1,0,-0.2"
CELLS = (2, 3, 4, 6, 8, 11, 16)

# u at the probes of examples/gravity.prm for k = 12, to 1e-10: an independent computation on one
# leaf of 140 nodes a direction.
GRAVITY = (0.1288937907, -0.1496743461, -0.0237724406)

Report = dict[str, Any]


@dataclass(frozen=True)
class Session:
    program: Path
    output: Path
    size: int
    family: str

    def fits(self, p: int, cells: int) -> bool:
        """The factorization's cost grows as the sixth power of this measure."""
        return (cells - 0.5) * (p - 2) <= self.size

    def meshes(self, p: int) -> list[int]:
        return [cells for cells in CELLS if self.fits(p, cells)]

    def solve(self, case: str, p: int, cells: int, k: float = 0) -> Report:
        box = CUBE if case in ("curved", "gravity") else BOX
        settings = {
            "Constants": f"k={k!r}",
            "Mesh/Arguments": f"{cells},{cells},{cells} : {box} : true",
            "Discretization/Nodes": p,
            "Discretization/Family": self.family,
            "Solver/Device": "cpu",
            "Solver/Method": "direct",
            "Output/File": "",
        }
        command = [str(self.program), str(ROOT / "examples" / f"{case}.prm"), "--json"]
        command += [f"--set={key}={value}" for key, value in settings.items()]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
        if result.returncode != 0:
            sys.exit(f"{case} with k = {k:g}, p = {p} and {cells}^3 cells: {result.stderr}")
        report: Report = json.loads(result.stdout)
        return report

    @contextmanager
    def figure(self, name: str, n_panels: int) -> Iterator[list[Axes]]:
        figure = Figure(figsize=(max(4.0 * n_panels, 5.0), 3.4), layout="constrained")
        panels = [figure.add_subplot(1, n_panels, i + 1) for i in range(n_panels)]
        yield panels
        for panel in panels:
            panel.grid(alpha=0.3)
            panel.xaxis.set_minor_formatter(NullFormatter())
            panel.legend(fontsize=7)
        self.output.mkdir(parents=True, exist_ok=True)
        path = self.output / f"{name}.png"
        partial = path.with_suffix(".partial")
        figure.savefig(partial, format="png", dpi=90, metadata={"Software": None})
        os.replace(partial, path)
        print(f"wrote {path}", flush=True)


def slope(x: list[float], y: list[float]) -> float:
    """Of log y against log x; NaN for fewer than two points."""
    if len(x) < 2:
        return math.nan
    return statistics.linear_regression(list(map(math.log, x)), list(map(math.log, y))).slope


def label_panel(panel: Axes, title: str, quantity: str) -> None:
    panel.set(title=title, xlabel="nodes N", ylabel=quantity, xscale="log", yscale="log")
    panel.xaxis.set_major_locator(LogLocator())
    print(f"\n{title}: {quantity}")


def errors_against_nodes(
    session: Session,
    panel: Axes,
    title: str,
    case: str,
    orders: tuple[int, ...],
    wave_number: Callable[[int, int], float],
) -> None:
    label_panel(panel, title, "relative error")
    for p in orders:
        if not (meshes := session.meshes(p)):
            continue
        reports = [session.solve(case, p, cells, wave_number(p, cells)) for cells in meshes]
        errors = [report["error"] for report in reports]
        panel.plot([report["nodes"] for report in reports], errors, "o-", ms=4, label=f"p = {p}")
        # The order in h, from the finest meshes that rounding has not reached.
        clean = [(1 / n, e) for n, e in zip(meshes, errors, strict=True) if e > 1e-12][-3:]
        order = slope([h for h, _ in clean], [e for _, e in clean])
        listed = ", ".join(f"{n}: {e:.1e}" for n, e in zip(meshes, errors, strict=True))
        print(f"  p = {p}, order {order:.1f}; by cells {listed}", flush=True)


def poisson(session: Session) -> None:
    def ten_nodes_a_wavelength(p: int, cells: int) -> float:
        return 2 * math.pi * (p * cells / 1.2) / 10  # Along the box's longest side.

    with session.figure("paper_poisson", 2) as (left, right):
        errors_against_nodes(session, left, "Poisson", "poisson", (6, 8, 10, 14), lambda *_: 0)
        title = "Helmholtz, 10 nodes a wavelength"
        orders = (8, 10, 14, 18)
        errors_against_nodes(session, right, title, "helmholtz", orders, ten_nodes_a_wavelength)


def two_wave_numbers(session: Session, case: str, title: str, orders: tuple[int, ...]) -> None:
    with session.figure(f"paper_{case}", 2) as (left, right):
        errors_against_nodes(session, left, f"{title}, k = 16", case, orders, lambda *_: 16)
        errors_against_nodes(session, right, f"{title}, k = 30", case, orders, lambda *_: 30)


def helmholtz(session: Session) -> None:
    two_wave_numbers(session, "helmholtz", "Helmholtz", (8, 10, 14, 18, 22, 26))


def curved(session: Session) -> None:
    two_wave_numbers(session, "curved", "Wavy domain", (10, 13, 16, 18))


def gravity(session: Session) -> None:
    with session.figure("paper_gravity", 1) as (panel,):
        panel.set(title="Gravity Helmholtz, k = 12", xlabel="p", yscale="log")
        panel.set_ylabel("relative error at three points")
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        print("\nGravity Helmholtz: relative error at three points")
        for cells in (2, 3, 4):
            orders = [p for p in range(8, 27, 2) if session.fits(p, cells)]
            probes = [session.solve("gravity", p, cells, 12)["probes"] for p in orders]
            errors = [math.dist(values, GRAVITY) / math.hypot(*GRAVITY) for values in probes]
            panel.plot(orders, errors, "o-", ms=4, label=f"h = 1/{cells}")
            listed = ", ".join(f"{p}: {e:.1e}" for p, e in zip(orders, errors, strict=True))
            print(f"  {cells}^3 cells; by p {listed}", flush=True)


def timing(session: Session) -> None:
    """On bump, where no two leaves are alike: on helmholtz a few leaves stand for all."""
    stages = {"leaves": "DtN maps", "factor": "Factorization", "solve": "Solve"}
    reports = {
        p: [session.solve("bump", p, cells, 16) for cells in session.meshes(p)]
        for p in (8, 10, 14, 18)
        if session.meshes(p)
    }
    with session.figure("paper_timing", 3) as panels:
        for panel, (stage, title) in zip(panels, stages.items(), strict=True):
            label_panel(panel, title, "seconds")
            for p, runs in reports.items():
                nodes = [run["nodes"] for run in runs]
                seconds = [run["seconds"][stage] for run in runs]
                growth = f"N^{slope(nodes[-3:], seconds[-3:]):.2f}" if len(runs) > 1 else ""
                panel.plot(nodes, seconds, "o-", ms=4, label=f"p = {p}   {growth}")
                print(f"  p = {p}: {seconds[-1]:.3g} s at N = {nodes[-1]}  {growth}")


def main() -> None:
    plots = {plot.__name__: plot for plot in (poisson, helmholtz, gravity, curved, timing)}
    groups = {name: [name] for name in plots}
    groups["accuracy"] = [name for name in plots if name != "timing"]
    parser = argparse.ArgumentParser(prog="./dev figures", description=__doc__)
    parser.add_argument("plots", nargs="*", help=f"any of {', '.join(groups)}; by default all")
    parser.add_argument("--quick", action="store_true", help="small meshes, into build/figures")
    parser.add_argument("--size", type=int, help="the largest (cells - 1/2)(p - 2); 42")
    parser.add_argument("--family", choices=("chebyshev", "legendre"), default="chebyshev")
    parser.add_argument("--output", type=Path, help="the pictures' folder; doc/images")
    parser.add_argument("--program", type=Path, default=ROOT / "build" / "steklov")
    arguments = parser.parse_args()
    if unknown := set(arguments.plots) - set(groups):
        parser.error(f"there is no plot {', '.join(sorted(unknown))}")
    if arguments.size is not None and arguments.size < 21:
        parser.error("--size must be at least 21")

    output = arguments.output or ROOT / ("build/figures" if arguments.quick else "doc/images")
    for name in [name for group in arguments.plots or plots for name in groups[group]]:
        size = arguments.size or (21 if arguments.quick else 42)
        plots[name](Session(arguments.program, output, size, arguments.family))


if __name__ == "__main__":
    main()
