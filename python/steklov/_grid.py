"""Values on a regular grid."""

from __future__ import annotations

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as check
from . import _core, _jobs
from ._checks import Array, Path


class Grid:
    """Values on a regular grid, with cubic interpolation between them.

    The first index is x. `first` and `last` are the places of the first value and of the last one.
    The grid must cover the mesh, except in a matched layer, where its edge values continue.
    """

    def __init__(self, values: ArrayLike, first: ArrayLike, last: ArrayLike) -> None:
        self.values: Array = check.numbers(values, "values", may_be_complex=True)
        if self.values.ndim not in (2, 3):
            raise ValueError(
                f"values must have 2 or 3 axes, but has the shape {self.values.shape}."
            )
        self.first: Array = check.shaped(first, "first", (self.values.ndim,))
        self.last: Array = check.shaped(last, "last", (self.values.ndim,))

    @classmethod
    def read(
        cls, path: Path, first: ArrayLike, last: ArrayLike, shape: Sequence[int] | None = None
    ) -> Grid:
        """Reads .npy, CSV or text, SEG-Y, or raw float32, which needs the `shape`."""
        dim = np.size(first)
        if dim not in (2, 3) or (shape is not None and len(shape) != dim):
            raise ValueError("first, last and shape must all have 2 entries, or all have 3.")
        given = {
            "first": check.shaped(first, "first", (dim,)),
            "last": check.shaped(last, "last", (dim,)),
            "shape": [*(check.whole(n, "shape", 1) for n in shape or ()), 0, 0, 0][:3],
        }
        values, counts = _jobs.run(lambda: _core.read_grid(os.fsencode(path), dim, given), None)
        return cls(values.reshape(counts[:dim]), first, last)

    def _arguments(self, name: str, dim: int) -> dict[str, Any]:
        values = check.numbers(self.values, name, may_be_complex=True)
        if values.ndim != dim:
            raise ValueError(f"{name} has the shape {values.shape}, but the mesh is {dim}D.")
        return {
            "shape": [*values.shape, 1][:3],
            "first": self.first,
            "last": self.last,
            "real": values.real.copy(),
            "imaginary": values.imag.copy() if np.iscomplexobj(values) else None,
        }

    def __repr__(self) -> str:
        shape = " x ".join(map(str, self.values.shape))
        return f"<Grid of {shape} values from {self.first.tolist()} to {self.last.tolist()}>"
