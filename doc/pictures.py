"""Runs the tutorial's steps and the parameter files, and draws their pictures.

Prints each step's output and each file's time too, which their pages quote.
"""

import argparse
import json
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from drawing import Array, cut, flat, outline, skin, solid
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from saving import ROOT, picture


def chart(panel: Axes, values: Array, title: str, **style: Any) -> None:
    """Values whose first index runs to the right."""
    image = panel.imshow(values.T, origin="lower", **style)
    panel.figure.colorbar(image, ax=panel, shrink=0.8)
    panel.set_title(title)


def step_1(panel: Callable[[], Axes]) -> None:
    solid(panel(), "poisson.vtu", "u")


def step_2(panel: Callable[[], Axes]) -> None:
    solid(panel(), "helmholtz.vtu", "u for k = 30")


def step_3(panel: Callable[[], Axes]) -> None:
    flat(panel(), cut("gravity.vtu", 0, 1.55), "u(y, z) at x = 1.55", normal=0)


def step_4(panel: Callable[[], Axes]) -> None:
    solid(panel(), "wavy.vtu", "The wavy box, k = 16", eye=(0.25, -0.6, 0.9))
    solid(panel(), "annulus.vtu", "The annulus, k = 8")


def step_5(panel: Callable[[], Axes]) -> None:
    for step in (0, 25, 50):
        flat(panel(), cut(f"contaminant-{step:02}.vtu", 2, 0.04), f"t = {step / 10:g}, z = 0.04")


def step_6(panel: Callable[[], Axes]) -> None:
    flat(panel(), skin("scattered.vtu"), "The scattered wave's real part", "u_real")
    flat(panel(), skin("scattered.vtu"), "Its magnitude", "u_magnitude")


def step_7(panel: Callable[[], Axes]) -> None:
    left = panel()
    flat(left, skin("plate.vtu"), "u_h and the final mesh", "u_h")
    outline(left, "mesh.vtu")
    flat(panel(), skin("plate.vtu"), "w", "w")


def step_8(panel: Callable[[], Axes]) -> None:
    solid(panel(), "charge.pvtu", "u, from two ranks' pieces", eye=(-0.7, -0.6, -0.45))


def step_9(panel: Callable[[], Axes]) -> None:
    flat(panel(), skin("scherk.vtu"), "Scherk's surface")
    flat(panel(), skin("film.vtu"), "The film on a wavy wire")


def step_10(panel: Callable[[], Axes]) -> None:
    speeds = np.loadtxt("model.txt").reshape(401, 151)
    chart(panel(), speeds, "The speed, in km/s", extent=(0, 4, -1.5, 0))
    shot = panel()
    flat(shot, skin("shot.vtu"), "One shot's real part", "u_real")
    shot.collections[0].set_clim(-0.1, 0.1)
    style = {"cmap": "RdBu_r", "vmin": -0.1, "vmax": 0.1, "aspect": "auto"}
    title = "The traces: shots against receivers"
    chart(panel(), np.loadtxt("traces.txt").T, title, extent=(0, 4, 0.1, 3.9), **style)


def step_11(panel: Callable[[], Axes]) -> None:
    left = panel()
    flat(left, skin("total.vtu"), "The total field's real part", "u_real")
    sizes = np.resize(np.loadtxt("pattern.txt"), 361)
    right = panel()
    angles = np.radians(np.arange(361))
    right.plot(sizes * np.cos(angles), sizes * np.sin(angles))
    right.set(title="|F| in each direction", aspect="equal")
    right.grid()


def step_12(panel: Callable[[], Axes]) -> None:
    style = {"cmap": "RdBu_r", "vmin": -0.6, "vmax": 0.6, "interpolation": "bicubic"}
    for q, title in zip(np.loadtxt("media.txt").T, ("The true q", "The recovered q"), strict=True):
        chart(panel(), q.reshape(41, 41), title, extent=(-1.28, 1.28, -1.28, 1.28), **style)


def step_13(panel: Callable[[], Axes]) -> None:
    flat(panel(), skin("pipe.vtu"), "The temperature")


def step_14(panel: Callable[[], Axes]) -> None:
    flat(panel(), skin("cable.vtu"), "The potential")


def step_15(panel: Callable[[], Axes]) -> None:
    flat(panel(), skin("disc.vtu"), "u")


STEPS = {name[5:]: draw for name, draw in globals().items() if name.startswith("step_")}
LAYOUTS = {  # Rows and columns.
    **dict.fromkeys(("4", "6", "7", "9", "11", "12"), (1, 2)),
    "5": (1, 3),
    "10": (3, 1),
}
CASES = sorted(path.stem for path in (ROOT / "examples").glob("*.prm"))
WITHIN_LAYERS = {"scattering": {"xlim": (-1, 1), "ylim": (-1, 1)}, "skull": {"xlim": (0, 120)}}
CUTS = {"gravity": (0, 1.55), "contaminant": (2, 0.04)}  # Their boundaries show nothing.


def draw_step(step: str, build: Path) -> None:
    launcher = ["mpiexec", "-n", "2"] if step == "8" else []
    print(f"--- step {step}", flush=True)
    subprocess.run([*launcher, build / "tests" / "tutorial" / f"step-{step}"], check=True)
    rows, columns = LAYOUTS.get(step, (1, 1))
    size = (4.4 * columns, 3.6) if rows == 1 else (6.6, 2.4 * rows)
    with picture(f"step-{step}", *size) as figure:
        panels = (figure.add_subplot(rows, columns, i + 1) for i in range(rows * columns))
        STEPS[step](panels.__next__)


def draw_bands(panel: Axes, runs: list[dict[str, Any]]) -> None:
    omega = np.sqrt(np.abs([[x for x, _ in run["eigenvalues"]] for run in runs]))
    panel.plot([run["constant"] for run in runs], omega, ".-", color="C0")
    for lower, upper in zip(omega.max(axis=0)[:-1], omega.min(axis=0)[1:], strict=True):
        if lower < 0.99 * upper:
            panel.axhspan(lower, upper, color="C1", alpha=0.3)
    panel.set_xticks(range(4), ["(0, 0)", "(π, 0)", "(π, π)", "(0, 0)"])
    panel.set(xlabel="Bloch's vector", ylabel="ω")


def draw_skull(figure: Figure, result: dict[str, Any]) -> None:
    pressure = np.abs(np.load(result["grid_file"]))[:, :, 0]
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    chart(left, pressure, "kPa", extent=(0, 120, -35, 35), cmap="magma")
    right.plot(np.linspace(0, 120, len(pressure)), pressure[:, pressure.shape[1] // 2])
    right.axvspan(30, 36.5, color="0.85")
    for x in (30, 36.5):
        left.axvline(x, color="white", linewidth=0.5)
    left.set(xlabel="x, mm", ylabel="y, mm")
    right.set(xlabel="x, mm; the bone is grey", ylabel="kPa on the axis")


def draw_muffler(figure: Figure, result: dict[str, Any]) -> None:
    hertz = np.array([run["constant"] for run in result["runs"]])
    loss = -20 * np.log10([np.hypot(*run["s_parameters"][1][0]) for run in result["runs"]])
    is_solved = [not run.get("interpolated") for run in result["runs"]]
    ratio, phase = (0.07659 / 0.024295) ** 2, 2 * np.pi * hertz / 343 * 0.2823
    formula = 10 * np.log10(1 + ((ratio - 1 / ratio) / 2 * np.sin(phase)) ** 2)
    panel = figure.add_subplot(xlabel="Hz", ylabel="transmission loss, dB")
    panel.plot(hertz, formula, "--", color="0.5", label="plane waves")
    panel.plot(hertz, loss, label="Steklov")
    panel.plot(hertz[is_solved], loss[is_solved], ".", color="C0", label="its solves")
    panel.legend()


def draw_grating(figure: Figure, result: dict[str, Any]) -> None:
    left, right = figure.subplots(1, 2)
    flat(left, skin(result["file"]), "Re u", "u_real")
    left.plot([0, 0.5, 0.5, 1], [0.5, 0.5, 0, 0], "k", linewidth=1)
    modes = [("R" if mode["port"] == 3 else "T", *mode["order"]) for mode in result["port_modes"]]
    powers = [np.hypot(*row[modes.index(("R", 0))]) ** 2 for row in result["s_parameters"]]
    rows = sorted(zip(modes, powers, strict=True))
    bars = right.bar([f"{side} {order}" for (side, order), _ in rows], [p for _, p in rows])
    right.bar_label(bars, fmt="%.3f", fontsize=8)
    right.set(xlabel="the reflected and the transmitted orders", ylabel="efficiency")


JOBS = {"skull_3d": draw_skull, "muffler": draw_muffler, "grating": draw_grating}
SCRIPTS = ["inversion", "pulse"]


def draw_script(name: str, build: Path) -> None:
    script = ROOT / "examples" / "python" / f"{name}.py"
    subprocess.run([build / "python" / "bin" / "python", script], check=True)
    shutil.copy(f"{name}.png", ROOT / "doc" / "images")


def draw_case(name: str, build: Path) -> None:
    start = time.monotonic()
    options = ["--json", *(["--set", "Output/File=solution.vtu"] if name == "grating" else [])]
    text = subprocess.check_output([build / "steklov", ROOT / "examples" / f"{name}.prm", *options])
    print(f"--- {name}: {time.monotonic() - start:.1f} s", flush=True)
    result = json.loads(text)
    if name in JOBS:
        with picture(name, 8.4, 3.2) as figure:
            JOBS[name](figure, result)
        return
    with picture(name, 3.6, 2.7) as figure:
        panel = figure.add_subplot()
        if "runs" in result:
            draw_bands(panel, result["runs"])
            return
        file = "contaminant-0050.vtu" if "time" in result else result["file"]
        surface = skin(file)
        field = next(f for f in ("u", "u_real", "u_3") if surface.GetPointData().HasArray(f))
        if name in CUTS:
            flat(panel, cut(file, *CUTS[name]), "", normal=CUTS[name][0])
        elif surface.GetBounds()[4] == surface.GetBounds()[5]:
            flat(panel, surface, "", "u_magnitude" if name == "skull" else field)
            panel.set(**WITHIN_LAYERS.get(name, {}))
        elif name == "bracket":
            solid(panel, file, "", eye=(0.6, -0.6, 0.55))
        else:
            solid(panel, file, "", field=field)


def main() -> None:
    parser = argparse.ArgumentParser(prog="./dev pictures", description=__doc__)
    parser.add_argument("names", nargs="*", help="steps' numbers, or cases; by default all")
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    arguments = parser.parse_args()
    known = [*STEPS, *CASES, *SCRIPTS]
    if not set(arguments.names) <= set(known):
        parser.error("choose among " + ", ".join(known))
    build = arguments.build.resolve()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in ("step-7/plate.msh", "step-14/cable.geo"):
            shutil.copy(ROOT / "examples" / name, folder)
        for name in arguments.names or known:
            draw = draw_step if name in STEPS else draw_case if name in CASES else draw_script
            draw(name, build)


if __name__ == "__main__":
    main()
