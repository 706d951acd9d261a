"""Runs the tutorial's steps at full size, and draws their pictures from the files that they write.

Prints each step's output too, which its page quotes. VTK reads and samples; Matplotlib draws.
"""

import argparse
import os
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import vtk  # type: ignore[import-not-found]
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.tri import Triangulation
from numpy.typing import NDArray
from vtk.util.numpy_support import vtk_to_numpy  # type: ignore[import-not-found]

ROOT = Path(__file__).resolve().parent.parent
Array = NDArray[Any]


def through(algorithm: Any, data: Any) -> Any:
    algorithm.SetInputData(data)
    algorithm.Update()
    return algorithm.GetOutput()


def read(name: str) -> Any:
    parallel = name.endswith(".pvtu")
    reader = vtk.vtkXMLPUnstructuredGridReader() if parallel else vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(name)
    reader.Update()
    return reader.GetOutput()


def triangles(surface: Any, field: str) -> tuple[Array, Array, Array]:
    """The points, the triangles' corners and the field's values."""
    surface = through(vtk.vtkTriangleFilter(), surface)
    return (
        vtk_to_numpy(surface.GetPoints().GetData()).astype(float),
        vtk_to_numpy(surface.GetPolys().GetConnectivityArray()).reshape(-1, 3),
        vtk_to_numpy(surface.GetPointData().GetArray(field)).astype(float),
    )


def skin(name: str) -> Any:
    surface = vtk.vtkDataSetSurfaceFilter()
    surface.SetNonlinearSubdivisionLevel(1)
    return through(surface, read(name))


def cut(name: str, axis: int, position: float) -> Any:
    plane, cutter = vtk.vtkPlane(), vtk.vtkCutter()
    plane.SetNormal(np.eye(3)[axis])
    plane.SetOrigin(position * np.eye(3)[axis])
    cutter.SetCutFunction(plane)
    return through(cutter, read(name))


def paint(panel: Axes, xy: Array, corners: Array, values: Array, title: str) -> None:
    top = float(np.abs(values).max())
    signed = values.min() < -0.05 * top and values.max() > 0.05 * top
    colours: dict[str, Any] = {"cmap": "RdBu_r", "vmin": -top, "vmax": top} if signed else {}
    mesh = Triangulation(xy[:, 0], xy[:, 1], corners)
    image = panel.tripcolor(mesh, values, shading="gouraud", **colours)
    panel.figure.colorbar(image, ax=panel, shrink=0.8)
    panel.set(title=title, aspect="equal")


def flat(panel: Axes, surface: Any, title: str, field: str = "u", normal: int = 2) -> None:
    points, corners, values = triangles(surface, field)
    paint(panel, np.delete(points, normal, axis=1), corners, values, title)


def solid(panel: Axes, name: str, title: str, eye: tuple[float, ...] = (-0.5, -0.7, 0.6)) -> None:
    """The surface as seen from the direction `eye`: far triangles are painted first."""
    points, corners, values = triangles(skin(name), "u")
    toward = np.array(eye) / np.linalg.norm(eye)
    right = np.cross([0, 0, 1], toward)
    right /= np.linalg.norm(right)
    xy = points @ np.array([right, np.cross(toward, right)]).T
    paint(panel, xy, corners[np.argsort((points @ toward)[corners].sum(axis=1))], values, title)
    panel.set_axis_off()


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
    mesh = read("mesh.vtu")
    points = vtk_to_numpy(mesh.GetPoints().GetData())
    for cell in vtk_to_numpy(mesh.GetCells().GetConnectivityArray()).reshape(-1, 4):
        left.fill(points[cell, 0], points[cell, 1], fill=False, color="white", linewidth=0.4)
    flat(panel(), skin("plate.vtu"), "w", "w")


def step_8(panel: Callable[[], Axes]) -> None:
    solid(panel(), "charge.pvtu", "u, from two ranks' pieces", eye=(-0.7, -0.6, -0.45))


def step_9(panel: Callable[[], Axes]) -> None:
    flat(panel(), skin("scherk.vtu"), "Scherk's surface")
    flat(panel(), skin("film.vtu"), "The film on a wavy wire")


STEPS = [step_1, step_2, step_3, step_4, step_5, step_6, step_7, step_8, step_9]
PANELS = {4: 2, 5: 3, 6: 2, 7: 2, 9: 2}


def draw(step: int, programs: Path) -> None:
    command = [str(programs / f"step-{step}")]
    if step == 8:
        command = ["mpiexec", "-n", "2", *command]
    print(f"--- step {step}", flush=True)
    subprocess.run(command, check=True)

    n = PANELS.get(step, 1)
    figure = Figure(figsize=(4.4 * n, 3.6), layout="constrained")
    panels = iter([figure.add_subplot(1, n, i + 1) for i in range(n)])
    STEPS[step - 1](lambda: next(panels))
    path = ROOT / "doc" / "images" / f"step-{step}.png"
    figure.savefig(path.with_suffix(".partial"), format="png", dpi=90, metadata={"Software": None})
    os.replace(path.with_suffix(".partial"), path)


def main() -> None:
    parser = argparse.ArgumentParser(prog="./dev pictures", description=__doc__)
    parser.add_argument("steps", type=int, nargs="*", help="by default all")
    parser.add_argument("--programs", type=Path, default=ROOT / "build" / "tests" / "tutorial")
    arguments = parser.parse_args()
    if not all(1 <= step <= len(STEPS) for step in arguments.steps):
        parser.error(f"the steps are 1 to {len(STEPS)}")
    programs = arguments.programs.resolve()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        shutil.copy(ROOT / "examples" / "step-7" / "plate.msh", folder)
        for step in arguments.steps or range(1, len(STEPS) + 1):
            draw(step, programs)


if __name__ == "__main__":
    main()
