"""Adaptivity, eigenmodes, time steps and predictions."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Unpack, overload

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as check
from . import _core, _jobs
from ._arguments import Load, Outputs, Problem
from ._checks import Array
from ._errors import Error, NeedsComplexNumbers
from ._fields import Field
from ._jobs import Handle
from ._measurements import with_bar
from ._mesh import Mesh
from ._solution import Solution
from ._statement import Statement


def predict(mesh: Mesh, **problem: Unpack[Problem]) -> dict[str, Any]:
    """The method, the GB and the seconds that a Solver would take. It solves nothing.

    The times may be off by a factor of two. `refusal` is empty if the problem fits.
    """
    prediction = Statement(mesh, problem).predict()
    del prediction["convection_dominates"]
    return prediction


@overload
def solve_adaptively(
    mesh: Mesh,
    loads: Load,
    tolerance: float = ...,
    outputs: Outputs | None = ...,
    max_cycles: int = ...,
    **problem: Unpack[Problem],
) -> Solution: ...
@overload
def solve_adaptively(
    mesh: Mesh,
    loads: list[Load] | Array,
    tolerance: float = ...,
    outputs: Outputs | None = ...,
    max_cycles: int = ...,
    **problem: Unpack[Problem],
) -> list[Solution]: ...
def solve_adaptively(
    mesh: Mesh,
    loads: Load | Iterable[Load] | ArrayLike,
    tolerance: float = 1e-6,
    outputs: Outputs | None = None,
    max_cycles: int = 50,
    **problem: Unpack[Problem],
) -> Solution | list[Solution]:
    """Refines a copy of the mesh in h and p until the solutions and `outputs` meet the tolerance.

    It returns a solution for a load, and a list for a list. It warns if it stops short.
    """
    aim = check.number(tolerance, "tolerance", 0), check.whole(max_cycles, "max_cycles", 1)

    given = list(loads) if isinstance(loads, Iterator) else loads  # It may be read twice.

    def attempt(is_complex: bool) -> list[Solution]:
        statement = Statement(mesh, problem, is_adaptive=True)
        setting = statement.setting
        own = statement.cells.core, statement.arguments, is_complex
        wanted = setting.loads(given), setting.outputs(outputs or {})
        found, converged, cycles, cells = _jobs.run(
            lambda: _core.adapt(*own, *wanted, *aim), setting.comm
        )
        solutions = [Solution(core, setting) for core in found]
        for u, has_converged in zip(solutions, converged, strict=True):
            u.report |= {"converged": has_converged, "cycles": cycles, "cells": cells}
        return solutions

    solutions = _jobs.real_or_complex(attempt)
    return solutions[0] if isinstance(loads, Mapping) else solutions


@dataclass(frozen=True, repr=False, eq=False)
class Eigenmodes:
    """Eigenvalues, the nearest first, with their estimated relative errors and their modes."""

    values: Array
    estimated_errors: Array | None
    modes: list[Solution]

    def __repr__(self) -> str:
        lines = ["Eigenmodes"]
        for k, value in enumerate(self.values):
            errors = self.estimated_errors
            error = None if errors is None else errors[k] * abs(value)
            lines.append(f"  values[{k}] = {with_bar(value, error)}")
        return "\n".join(lines)


def find_eigenmodes(
    mesh: Mesh, count: int = 1, near: complex = 0, weight: Field = 1, **problem: Unpack[Problem]
) -> Eigenmodes:
    """Solves -div(a grad u) + b . grad u + c u = lambda weight u with zero boundary data.

    It finds the `count` eigenvalues nearest to `near`. With a layer they are resonances.
    """
    statement = Statement(mesh, problem)
    setting = statement.setting
    wanted = (
        check.whole(count, "count", 1),
        complex(check.shaped(near, "near", (), may_be_complex=True)),
        setting.fields.in_cells(weight, "weight"),
    )
    cells, own = statement.cells.core, statement.arguments
    values, errors, modes = _jobs.real_or_complex(
        lambda is_complex: _jobs.run(
            lambda: _core.find_eigenmodes(cells, own, is_complex, *wanted), setting.comm
        )
    )
    return Eigenmodes(
        values if modes[0].is_complex else values.real.copy(),
        None if None in errors else np.array(errors),
        [Solution(core, setting) for core in modes],
    )


class TimeStepper:
    """Advances u_t - div(a grad u) + b . grad u + c u = f by a fixed `step`, from `initial`.

    `scheme` is "crank-nicolson", of second order, or "sdirk4", of fourth. Data may depend on the
    time: a formula may use t, and a callable may take (x, t). With estimate=True each step gets an
    estimate of its error, which makes it several times slower.
    """

    solution: Solution
    """The current state."""

    def __init__(
        self,
        mesh: Mesh,
        initial: Field,
        step: float,
        scheme: Literal["crank-nicolson", "sdirk4"] = "crank-nicolson",
        start: float = 0,
        **problem: Unpack[Problem],
    ) -> None:
        statement = Statement(mesh, problem, is_transient=True)
        self._setting = statement.setting
        wanted = (
            self._setting.fields.in_cells(initial, "initial"),
            check.number(step, "step", 0),
            check.choice(scheme, "scheme", ("crank-nicolson", "sdirk4")),
            check.number(start, "start"),
        )
        cells, own = statement.cells.core, statement.arguments
        self._take(
            _jobs.real_or_complex(
                lambda is_complex: _jobs.run(
                    lambda: _core.make_stepper(cells, own, is_complex, *wanted), mesh._comm
                )
            )
        )

    @property
    def time(self) -> float:
        """That of the current state."""
        return self.solution.time or 0.0

    def advance(self, steps: int = 1, **load: Unpack[Load]) -> Solution:
        """Takes some steps, and returns the new state. After an error it has taken none."""
        wanted = [self._setting.load(load)], check.whole(steps, "steps")
        with _jobs.state.lock:
            try:
                core = _jobs.run(lambda: self._handle.core.advanced(*wanted), self._setting.comm)
            except NeedsComplexNumbers as error:
                raise Error(f"{error} Give a complex initial value, such as 0j.") from None
            self._take(core)
            return self.solution

    def _take(self, core: _core.Stepper) -> None:
        self.solution = Solution(core.solution, self._setting)
        self._handle = Handle(core, self._setting.comm)

    def __repr__(self) -> str:
        return f"<TimeStepper at t = {self.time:g}>"
