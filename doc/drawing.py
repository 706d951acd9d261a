"""Draws the fields of VTU files. VTK reads and samples; Matplotlib paints."""

from typing import Any

import numpy as np
import vtk  # type: ignore[import-not-found, import-untyped, unused-ignore]
from matplotlib.axes import Axes
from matplotlib.tri import Triangulation
from numpy.typing import NDArray
from vtk.util.numpy_support import vtk_to_numpy  # type: ignore[import-not-found, import-untyped, unused-ignore]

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


def solid(
    panel: Axes, name: str, title: str, eye: tuple[float, ...] = (-0.5, -0.7, 0.6), field: str = "u"
) -> None:
    """The surface as seen from the direction `eye`: far triangles are painted first."""
    points, corners, values = triangles(skin(name), field)
    toward = np.array(eye) / np.linalg.norm(eye)
    right = np.cross([0, 0, 1], toward)
    right /= np.linalg.norm(right)
    xy = points @ np.array([right, np.cross(toward, right)]).T
    paint(panel, xy, corners[np.argsort((points @ toward)[corners].sum(axis=1))], values, title)
    panel.set_axis_off()


def outline(panel: Axes, name: str) -> None:
    """The cells of a mesh that GridOut has written."""
    mesh = read(name)
    points = vtk_to_numpy(mesh.GetPoints().GetData())
    for cell in vtk_to_numpy(mesh.GetCells().GetConnectivityArray()).reshape(-1, 4):
        panel.fill(points[cell, 0], points[cell, 1], fill=False, color="white", linewidth=0.4)
