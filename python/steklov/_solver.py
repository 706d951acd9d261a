"""The solver."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as check
from . import _core, _jobs
from ._arguments import Load, Outputs, Problem
from ._checks import Array
from ._errors import NeedsComplexNumbers, warn
from ._fields import Field
from ._grid import Grid
from ._jobs import Handle, T
from ._measurements import Measurements, PortMode, gather, port_modes
from ._mesh import Mesh
from ._solution import Solution
from ._statement import Statement

Loads: TypeAlias = Load | Iterable[Load] | ArrayLike
Coefficient: TypeAlias = Literal["reaction", "diffusion", "source"]

# The library's reinit() takes a new operator, and keeps these settings.
SETTINGS = (
    *("nodes", "method", "family", "estimate", "device", "memory_gb", "iteration_tolerance"),
    *("expected_loads", "axis", "inner_boundaries", "inner_faces"),
)


def _only_grid(field: dict[str, Any], name: str) -> tuple[dict[str, Any], Any]:
    """A converted field's grid, and a field that is 1 where that grid holds and 0 elsewhere."""
    parts = field.get("parts", []) if "groups" in field else [field]
    grids = {part["name"]: part["grid"] for part in parts if "grid" in part}
    if len(grids) != 1:
        raise ValueError(
            f"{name} is not an array or a Grid, nor a dict with just one of them. So the gradient "
            "needs a grid, whose values stand for a change in all materials."
        )
    shares = [int("grid" in part) for part in parts]
    factor = dict(zip(field["groups"], shares, strict=True)) if "groups" in field else 1
    return grids.popitem()[1], factor


class Solver:
    """Factors one problem on one mesh, and then solves for many loads. See Problem and Load.

    It works in real numbers unless the problem has complex data, a layer, ports or a Bloch vector.
    The first complex load of a real problem has it factored again.
    """

    def __init__(self, mesh: Mesh, **problem: Unpack[Problem]) -> None:
        self._statement = Statement(mesh, problem)
        self._factored: dict[bool, Handle[_core.Solver]] = {}  # By whether it is complex.
        self._run(None)

    @property
    def mesh(self) -> Mesh:
        """The mesh that was given."""
        return self._statement.setting.mesh

    @property
    def port_modes(self) -> list[PortMode]:
        """The modes that propagate: in the order of the ports, then of falling wavenumber."""
        return port_modes(self._any_core().port_modes(), self.mesh)

    @property
    def statistics(self) -> dict[str, Any]:
        """The sizes, the method and the seconds of the build."""
        return self._any_core().statistics()

    def update(self, **changes: Unpack[Problem]) -> None:
        """Changes some of the problem's arguments, which is quicker than a new solver.

        Earlier solutions stay valid. After an error, the solver is as it was.
        """
        with _jobs.state.lock:
            old = self._statement
            keeps_cells = all(
                changes.get(key, old.given.get(key)) == old.given.get(key)
                for key in ("nodes", "method", "family")
            )
            cells = old.cells if keeps_cells else None
            new = Statement(self.mesh, {**old.given, **changes}, cells=cells)
            spare, self._factored, self._statement = self._factored, {}, new
            try:
                if new.cells is old.cells and all(
                    new.arguments[key] == old.arguments[key] for key in SETTINGS
                ):
                    self._reuse(spare)
                spare.clear()
                self._run(None)
            except BaseException:
                self._factored, self._statement = {}, old
                raise

    def solve(self, **load: Unpack[Load]) -> Solution:
        """The solution for one load; see Load."""
        return self.solve_many([load])[0]

    def solve_many(self, loads: Loads) -> list[Solution]:
        """A solution for each load, which is faster than one at a time.

        `loads` is a list of dicts, or the places of unit point sources with the shape (n, dim).
        """
        setting = self._statement.setting
        given = setting.loads(loads)
        found = self._run(lambda solver: solver.solve(given, False)) if given else []
        return [Solution(core, setting) for core in found]

    def record(
        self, loads: Loads | None = None, *, fill: complex | None = None, **outputs: Unpack[Outputs]
    ) -> Measurements:
        """Measures the solution of each load, and keeps none, which suits many sources.

        With no `loads` each port mode enters in turn, and the result has `s_parameters`.
        """
        measured = self._record(loads, outputs)
        return gather(measured, self.mesh, fill, isinstance(loads, Mapping), loads is None)

    def solve_transposed(
        self,
        source: Field = 0,
        points: ArrayLike | None = None,
        amplitudes: ArrayLike | None = None,
    ) -> Solution:
        """Solves the transposed equations, with zero boundary data and no error estimate."""
        setting = self._statement.setting
        given = [setting.load({"source": source, "points": points, "amplitudes": amplitudes})]
        return Solution(self._run(lambda solver: solver.solve(given, True))[0], setting)

    def misfit(
        self,
        loads: Loads,
        receivers: ArrayLike,
        data: ArrayLike,
        wrt: Coefficient = "reaction",
        grid: Grid | Array | None = None,
    ) -> tuple[float, Array]:
        """Half the sum of |u_k(receivers[i]) - data[k, i]|**2 over the loads, and its gradient.

        The gradient is with respect to the values of the coefficient `wrt`, which is an array or a
        Grid, or a dict with just one of them. Any other coefficient needs a `grid`, whose values
        then stand for a change of it in all materials. For complex values it is d/d(real part) +
        1j d/d(imaginary part).
        """
        setting = self._statement.setting
        given, outputs = setting.loads(loads), setting.outputs({"probes": receivers})
        shape = (len(given), len(outputs["probes"]))
        wanted = check.shaped(data, "data", shape[isinstance(loads, Mapping) :], True)
        if wanted.size == 0:
            raise ValueError("A misfit needs a load and a receiver.")
        value, slopes, is_complex = self._gradient(given, outputs, wanted, wrt, grid)
        return value.real, slopes.conj() if is_complex else slopes.real.copy()

    def integral(
        self,
        load: Load,
        weight: Field = 1,
        wrt: Coefficient = "reaction",
        grid: Grid | Array | None = None,
    ) -> tuple[complex, Array]:
        """The integral of `weight` times the load's solution, and its gradient; see misfit().

        In a complex problem both are complex, and nothing is conjugated.
        """
        setting = self._statement.setting
        outputs = setting.outputs({"integrals": [weight]})
        value, slopes, _ = self._gradient([setting.load(load)], outputs, np.zeros(0), wrt, grid)
        is_real = value.imag == 0 and not slopes.imag.any() and False in self._factored
        return (value.real, slopes.real.copy()) if is_real else (value, slopes)

    def __repr__(self) -> str:
        about = self.statistics
        kind = "real" if False in self._factored else "complex"
        return (
            f"<Solver: {kind}, {self.mesh.dim}D, {about['cells']} cells, {about['nodes']} nodes, "
            f"{about['method']} method, built in {about['seconds']:.2g} s>"
        )

    def _reuse(self, spare: dict[bool, Handle[_core.Solver]]) -> None:
        """Keeps the analysis of a solver whose type still fits."""
        if not spare or (True in spare and False not in spare and not self._is_surely_complex()):
            return
        is_complex = False not in spare
        handle = spare[is_complex]
        try:
            _jobs.run(lambda: handle.core.reinit(self._statement.arguments), self.mesh._comm)
        except NeedsComplexNumbers:
            return
        self._factored[is_complex] = handle

    def _is_surely_complex(self) -> bool:
        own = self._statement.arguments
        fields = [own["reaction"], own["diffusion"], *own["robin"]["parts"]]
        has_complex_constant = any(field.get("is_complex") for field in fields)
        return bool(self._statement.setting.wavenumber or own["ports"] or has_complex_constant)

    def _any_core(self) -> _core.Solver:
        self._run(None)
        return self._factored[False not in self._factored].core

    def _run(
        self, start: Callable[[_core.Solver], _core.Task[T]] | None, is_complex: bool = False
    ) -> T:
        """Factors in the simplest type that will do, if that has not been done, and runs a job."""
        statement, comm = self._statement, self.mesh._comm

        def attempt(is_complex: bool) -> Any:
            if is_complex not in self._factored:
                if statement.is_factored:
                    statement.require_unchanged()
                cells, own = statement.cells.core, statement.arguments
                core = _jobs.run(lambda: _core.make_solver(cells, own, is_complex), comm)
                self._factored[is_complex] = Handle(core, comm)
            statement.is_factored = True
            return start and _jobs.run(lambda: start(self._factored[is_complex].core), comm)

        with _jobs.state.lock:
            result: T = _jobs.real_or_complex(attempt, is_complex or set(self._factored) == {True})
        return result

    def _record(self, loads: Any, outputs: Any, for_sweep: bool = False) -> _core.Measured:
        setting = self._statement.setting
        if loads is None:
            if not self._statement.arguments["ports"]:
                raise ValueError("The problem has no ports, so loads must be given.")
            loads = [{"port_mode": k} for k in range(len(self.port_modes))]
            if not loads:
                warn(
                    "No mode propagates at any port. Is the frequency under the cut-off? "
                    "Walls have u = 0 unless they are in neumann or robin."
                )
        given, wanted = setting.loads(loads), setting.outputs(outputs) | {"for_sweep": for_sweep}
        return self._run(lambda solver: solver.record(given, wanted))

    def _gradient(
        self, loads: list[Any], outputs: Any, data: Array, wrt: str, grid: Any
    ) -> tuple[complex, Array, bool]:
        check.choice(wrt, "wrt", ("reaction", "diffusion", "source"))
        fields, factor = self._statement.setting.fields, 1
        if grid is None:
            own = (loads[0] if wrt == "source" else self._statement.arguments).get(wrt, {})
            points, factor = _only_grid(own, wrt)
        else:
            points = fields.grid_of(grid, "grid")._arguments("grid", self.mesh.dim)
        share = fields.in_cells(factor, wrt)
        value, slopes = self._run(
            lambda solver: solver.gradient(loads, outputs, data, wrt, points, share),
            np.iscomplexobj(data),
        )
        return value, slopes.reshape(points["real"].shape), points["imaginary"] is not None
