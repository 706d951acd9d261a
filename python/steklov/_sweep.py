"""Sweeps, and their Touchstone files."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as check
from . import _core, _jobs
from ._arguments import Outputs, Problem
from ._checks import Path
from ._errors import circumstance, warn
from ._measurements import Measurements, gather
from ._mesh import Mesh
from ._solver import Loads, Solver

MOST_WARNINGS = 3  # Of the values that are interpolated.


class _Solves(_jobs.Callback):
    """Solves for the values that the library's interpolation asks for."""

    def __init__(self, solve: Callable[[int, bool], _core.Measured]) -> None:
        super().__init__()
        self.solve, self.sweep = solve, _core.Sweep()

    def answer(self, request: _core.Request) -> None:
        k, checks = request.take_points()
        self.sweep.latest = self.solve(int(k), bool(checks))
        request.answer(np.zeros(0), False)


def sweep(
    mesh: Mesh,
    values: ArrayLike,
    problem: Callable[[float], Problem],
    loads: Loads | Callable[[float], Loads] | None = None,
    tolerance: float = 0,
    *,
    fill: complex | None = None,
    **outputs: Unpack[Outputs],
) -> list[Measurements]:
    """Measures for each of the `values` of a parameter, such as a frequency.

    `problem` gives a Solver's arguments for a value, and `loads` are as in Solver.record(). With a
    positive `tolerance` only some values are solved, and the rest are interpolated to that relative
    error.
    """
    array = check.numbers(values, "values")
    if array.ndim != 1 or array.size == 0:
        raise ValueError(f"values must have the shape (n,), but has {array.shape}.")
    if not callable(problem):
        raise TypeError("problem must be a function that takes a value, and returns a dict.")
    every, aim = array.tolist(), check.number(tolerance, "tolerance", 0)
    loads = list(loads) if isinstance(loads, Iterator) else loads
    solver: Solver | None = None
    n_solves, is_single = 0, False

    def solve(value: float, checks: bool) -> _core.Measured:
        nonlocal solver, n_solves, is_single
        given: Any = dict(problem(value))
        if not checks:
            given["estimate"] = False
        n_solves += 1
        _jobs.state.title = f"value {value:g} (solve {n_solves}): "
        with circumstance(f"With the value {value:g}: "):
            if solver is None:
                solver = Solver(mesh, **given)
            else:
                solver.update(**(dict.fromkeys(solver._statement.given) | given))
            own = loads(value) if callable(loads) else loads
            is_single = isinstance(own, Mapping)
            return solver._record(own, outputs, for_sweep=aim > 0)

    try:
        if isinstance(mesh, Mesh) and mesh._open_box:  # Its cells must suit the shortest waves.
            solver = Solver(mesh, **problem(max(every)))
        if aim > 0:
            solves = _Solves(lambda k, checks: solve(every[k], checks))
            found = _jobs.run(lambda: solves.sweep.start(every, aim, solves.number), mesh._comm)
        else:
            with _jobs.one_bar(mesh._comm):
                found = [solve(value, True) for value in every]
    finally:
        _jobs.state.title, solver = "", None

    doubts = [
        f"With the value {value:g}: {message}"
        for value, measured in zip(every, found, strict=True)
        for load in ([] if measured.is_solved else measured.loads())
        for message in load["warnings"]
    ]
    for doubt in doubts[:MOST_WARNINGS]:
        warn(doubt)
    return [gather(measured, mesh, fill, is_single, loads is None) for measured in found]


def write_touchstone(path: Path, frequencies: ArrayLike, results: Sequence[Measurements]) -> str:
    """Writes the S-parameters of a sweep over `frequencies` in Hz, and returns the file's name.

    Each mode is one of the file's ports. The values are conjugated, as the format's time goes as
    exp(i omega t). A name that ends in .snp gets the number of modes for its n.
    """
    hertz = check.shaped(frequencies, "frequencies", (len(results),)).tolist()
    matrices = [(result._modes_by_id, result.s_parameters) for result in results]
    return os.fsdecode(
        _jobs.run(lambda: _core.write_touchstone(os.fsencode(path), hertz, matrices), None)
    )
