"""Solves -div(a grad u) + b . grad u + c u = f in 2D and 3D, with an error bar on every number.

>>> mesh = steklov.Mesh.box([0, 0], [2, 1], cells=[4, 2])
>>> solver = steklov.Solver(mesh, reaction=lambda x: -25 * (1 + x[0]), nodes=16)
>>> u = solver.solve(source=1.0, dirichlet="sin(x)")
>>> u([[0.5, 0.5]]), u.estimated_error

A coefficient or datum is a number, a formula, a callable of x with the shape (dim, n), an array or
a Grid, a Solution, or a dict of those by material or by boundary.
"""

from ._arguments import Layer, Load, Outputs, Problem
from ._command import run
from ._core import version
from ._drivers import Eigenmodes, TimeStepper, find_eigenmodes, predict, solve_adaptively
from ._errors import Error, SteklovWarning, TooLarge
from ._grid import Grid
from ._measurements import Measurements, PortMode
from ._mesh import Mesh
from ._solution import Solution
from ._solver import Solver
from ._sweep import sweep, write_touchstone

__version__: str = version
del version

__all__ = [
    "Eigenmodes",
    "Error",
    "Grid",
    "Layer",
    "Load",
    "Measurements",
    "Mesh",
    "Outputs",
    "PortMode",
    "Problem",
    "Solution",
    "Solver",
    "SteklovWarning",
    "TimeStepper",
    "TooLarge",
    "find_eigenmodes",
    "predict",
    "run",
    "solve_adaptively",
    "sweep",
    "write_touchstone",
]

# Tracebacks and help() then show the public names.
for _name in __all__:
    globals()[_name].__module__ = __name__
