"""Pictures through matplotlib and PyVista, which are imported only when they are needed."""

import importlib
import os
import tempfile
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _checks as check
from ._checks import Array


def _optional(module: str, user: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.split(".")[0]
        raise ImportError(f"{user} needs {package}: pip install {package}") from error


def plot(
    values_at: Callable[[Array], Array],
    region: tuple[Array, Array],
    cuts: tuple[float | None, ...],
    resolution: int,
    label: str,
    ax: Any,
    options: dict[str, Any],
) -> Any:
    pyplot = _optional("matplotlib.pyplot", "plot()")
    lower, upper = region
    fixed = {a: check.number(at, "xyz"[a]) for a, at in enumerate(cuts) if at is not None}
    if len(lower) == 3 and not fixed:
        fixed = {2: (lower[2] + upper[2]) / 2}
    if len(fixed) != len(lower) - 2:
        raise ValueError("A 3D solution takes one of x, y and z, and a 2D solution takes none.")

    across, up = (a for a in range(len(lower)) if a not in fixed)
    size = upper - lower
    counts = np.ceil(resolution * size / size[[across, up]].max()).astype(int)
    centres = [
        [fixed[a]] if a in fixed else lower[a] + size[a] * (np.arange(n) + 0.5) / n
        for a, n in enumerate(counts)
    ]
    values = values_at(np.stack(np.meshgrid(*centres, indexing="ij"), axis=-1))
    values = values.reshape(counts[across], counts[up])
    known = values[np.isfinite(values)]
    if known.size == 0:
        raise ValueError("The slice misses the domain.")

    # A few pixels at a point source must not take up the whole scale.
    largest = min(np.abs(known).max(), 2 * np.percentile(np.abs(known), 99)) or 1
    if "norm" not in options and min(known.max(), -known.min()) > 0.05 * largest:
        options = {"cmap": "RdBu_r", "vmin": -largest, "vmax": largest} | options
    ax = ax or pyplot.subplots(layout="constrained")[1]
    extent = (lower[across], upper[across], lower[up], upper[up])
    image = ax.imshow(values.T, **({"origin": "lower", "extent": extent} | options))
    ax.figure.colorbar(image, cax=ax.inset_axes((1.03, 0, 0.03, 1)), label=label)
    ax.set(xlabel="xyz"[across], ylabel="xyz"[up])
    for a, at in fixed.items():
        ax.set_title(f"{'xyz'[a]} = {at:g}")
    return ax


def to_pyvista(write: Callable[[str], str], comm: Any) -> Any:
    """On several ranks the temporary folder must be one that all of them see."""
    pyvista = _optional("pyvista", "to_pyvista()")
    with tempfile.TemporaryDirectory(prefix="steklov-") as folder:
        grid = pyvista.read(write(os.path.join(comm.bcast(folder) if comm else folder, "u.vtu")))
        if comm:
            comm.Barrier()
    grid.set_active_scalars("u" if "u" in grid.point_data else "u_real")
    return grid
