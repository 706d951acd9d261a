"""Solutions."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as check
from . import _core, _jobs, _pictures
from ._arguments import Outputs
from ._checks import Array, Path
from ._errors import warn
from ._fields import Field, SolvedField
from ._measurements import Measurements, gather, readings
from ._mesh import Mesh
from ._statement import Setting


class Solution(SolvedField):
    """A polynomial on each cell. It may outlive its solver, and may serve as a field.

    Solutions on the same cells can be added, and multiplied by numbers. The result has no error
    estimate.
    """

    mesh: Mesh
    dtype: type[float] | type[complex]

    estimated_error: float | None
    """The L2 error over the L2 norm of u less its mean. None without an estimate."""

    time: float | None
    """That of a time step."""

    report: dict[str, Any]
    """The method and its iterations. Adaptivity adds converged, cycles and cells."""

    __array_ufunc__ = None  # A numpy scalar then leaves its product to __rmul__.

    def __init__(self, core: _core.Solution, setting: Setting) -> None:
        self._handle = _jobs.Handle(core, setting.comm)
        self._setting = setting
        self.mesh, self.time, self.report = setting.mesh, core.time, core.report()
        self.dtype = complex if core.is_complex else float
        self.estimated_error = self.report.pop("estimated_error")
        digits = (self.mesh._open_box or {}).get("digits")
        if digits and (self.estimated_error or 0) > 10 ** (1 - digits):
            warn(f"The open box has missed its {digits:g} digits. See estimated_error.")

    def __call__(self, points: ArrayLike, fill: complex | None = None) -> Array:
        """The values at points with the shape (..., dim). For their errors, see measure().

        A point outside the domain or at a point source is an error, unless `fill` gives its value.
        """
        values, doubts = self._values(points, fill)
        for doubt in doubts:
            warn(doubt)
        return values

    def gradient(self, points: ArrayLike) -> Array:
        """The gradients at points with the shape (..., dim), in that shape."""
        x = self._points(points)
        found = self._run(lambda u: u.gradients(x.reshape(-1, self.mesh.dim)))
        return self._typed(found).reshape(x.shape)

    def measure(self, *, fill: complex | None = None, **outputs: Unpack[Outputs]) -> Measurements:
        """Values, fluxes, means, integrals and the far field, each with its error; see Outputs."""
        wanted = self._setting.outputs(outputs)
        return gather(self._run(lambda u: u.measure(wanted)), self.mesh, fill, is_single=True)

    def l2_norm(self, reference: Field = 0) -> float:
        """The L2 norm of the solution less `reference`."""
        return self._norm("l2_norm", reference, "reference")

    def h1_seminorm(self) -> float:
        """The L2 norm of the gradient."""
        return self._norm("h1_seminorm", 0, "")

    def relative_error(self, exact: Field) -> float:
        """The relative l2 error at the nodes."""
        return self._norm("relative_error", exact, "exact")

    def write_vtu(
        self,
        path: Path,
        name: str = "u",
        high_order: bool = True,
        subdivisions: int = 0,
        double_precision: bool = False,
    ) -> str:
        """Writes a file for ParaView, whole or not at all. Returns the name of the file to open."""
        if os.path.splitext(os.fsdecode(path))[1] not in ("", ".vtu", ".pvtu"):
            raise ValueError(f"The name of a VTU file ends in .vtu, and {path!r} does not.")
        options = str(name), high_order, check.whole(subdivisions, "subdivisions"), double_precision
        return os.fsdecode(self._run(lambda u: u.write_vtu(os.fsencode(path), *options)))

    def plot(
        self,
        part: Literal["real", "imag", "abs"] = "real",
        *,
        x: float | None = None,
        y: float | None = None,
        z: float | None = None,
        resolution: int = 500,
        ax: Any = None,
        **options: Any,
    ) -> Any:
        """Draws the field with matplotlib, without its layer, and returns the axes.

        In 3D it draws the slice at the given x, y or z, by default the middle one along z.
        `resolution` is the number of pixels along the longer side. The options go to imshow().
        """
        take = (np.real, np.imag, np.abs)[check.choice(part, "part", ("real", "imag", "abs"))]
        return _pictures.plot(
            lambda points: take(self._values(points, complex(np.nan, np.nan), True)[0]),
            self._setting.region(),
            (x, y, z),
            check.whole(resolution, "resolution", 2, 5000),
            {"real": "Re u", "imag": "Im u", "abs": "|u|"}[part] if self.dtype is complex else "u",
            ax,
            options,
        )

    def to_pyvista(self, subdivisions: int = 0) -> Any:
        """A pyvista.UnstructuredGrid with the field u, or u_real, u_imaginary and u_magnitude."""
        return _pictures.to_pyvista(
            lambda path: self.write_vtu(path, "u", False, subdivisions, True), self._setting.comm
        )

    def __add__(self, other: Solution) -> Solution:
        return self._combine(1, other) if isinstance(other, Solution) else NotImplemented

    def __sub__(self, other: Solution) -> Solution:
        return self._combine(-1, other) if isinstance(other, Solution) else NotImplemented

    def __mul__(self, factor: complex) -> Solution:
        return self._combine(complex(check.shaped(factor, "factor", (), self.dtype is complex)))

    def __rmul__(self, factor: complex) -> Solution:
        return self * factor

    def __truediv__(self, divisor: complex) -> Solution:
        return self * (1 / divisor)

    def __neg__(self) -> Solution:
        return self * -1

    def __repr__(self) -> str:
        parts = [f"{'complex' if self.dtype is complex else 'real'}, {self.mesh.dim}D"]
        if self.time is not None:
            parts.append(f"at t = {self.time:g}")
        error = self.estimated_error
        parts.append("no estimate" if error is None else f"estimated error {error:.1e}")
        return f"<Solution: {', '.join(parts)}>"

    def _run(self, start: Callable[[_core.Solution], _core.Task[_jobs.T]]) -> _jobs.T:
        return _jobs.run(lambda: start(self._handle.core), self._setting.comm)

    def _typed(self, values: Array) -> Array:
        return values if self.dtype is complex else values.real.copy()

    def _points(self, points: ArrayLike) -> Array:
        x, dim = check.numbers(points, "points"), self.mesh.dim
        if x.shape == (0,):
            return x.reshape(0, dim)
        if x.shape[-1:] != (dim,):
            raise ValueError(f"points must have the shape (n, {dim}), but has {x.shape}.")
        return x

    def _values(
        self, points: ArrayLike, fill: complex | None, hides_layer: bool = False
    ) -> tuple[Array, list[str]]:
        in_layer = 2  # As in PointState.
        x = self._points(points)
        found = self._run(lambda u: u.values(x.reshape(-1, self.mesh.dim)))
        values, doubts = readings(found, "points", fill)
        if hides_layer:
            values[found[1] == in_layer] = fill
        return self._typed(values).reshape(x.shape[:-1])[()], doubts

    def _norm(self, kind: str, reference: Field, name: str) -> float:
        field = self._setting.fields.in_cells(reference, name)
        return self._run(lambda u: u.norm(kind, field))

    def _combine(self, factor: complex, added: Solution | None = None) -> Solution:
        core = self._run(lambda u: u.combine(factor, added._handle.core if added else None))
        return Solution(core, self._setting)
