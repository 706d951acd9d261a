"""The keyword arguments that state a problem, a load and the outputs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypedDict

from numpy.typing import ArrayLike

from ._checks import Name
from ._fields import Field


@dataclass(frozen=True)
class Layer:
    """A perfectly matched layer, which absorbs the waves that leave. They go as exp(-i omega t).

    The mesh must hold the layer, with cell faces where it starts. By default it lines the whole
    inside of the mesh's box. It may instead surround a `box` (lower, upper), or a `ball` (centre,
    radius). `reflection` is what returns of a wave that enters head-on.
    """

    thickness: float
    wavenumber: float
    box: tuple[ArrayLike, ArrayLike] | None = None
    ball: tuple[ArrayLike, float] | None = None
    reflection: float = 1e-10


class Problem(TypedDict, total=False):
    """The left side of -div(a grad u) + b . grad u + c u = f, and the solver's settings.

    diffusion: a, as a scalar, a diagonal or a matrix. By default 1.
    convection: b, a vector.
    reaction: c. For Helmholtz it is -k**2.
    neumann: The boundaries with (a grad u) . n = g. Those that nothing names have u = g.
    robin: The boundaries with (a grad u) . n + alpha u = g, as a dict of their alpha.
    ports: Flat boundaries through which guided waves enter, and leave with no reflection.
    layer: A Layer.
    bloch: q, for u(x + L) = exp(i q . L) u(x) across periodic faces.
    axis: "x" or "y", if a 2D mesh stands for the body of revolution about that axis.
    azimuthal_order: With an axis, u varies around it as exp(i azimuthal_order angle).
    inner_boundaries: Groups of faces between cells that are to be boundaries for both.
    inner_faces: Groups of faces between cells, for a surface source, a flux or a mean.
    nodes: The nodes per direction in a cell, from 4 to 64. By default 10.
    method: "auto", "direct", "two-grid" or "exchange".
    family: "auto", "legendre" or "chebyshev".
    estimate: Whether to estimate errors. By default it does, except in time steps.
    device: "auto", "cpu" or "cuda".
    memory_gb: What a solver may use on each rank. By default what is free.
    iteration_tolerance: The relative error at which the exchange may stop.
    expected_loads: About how many loads will be solved, which helps to choose the method.
    """

    diffusion: Field
    convection: Field
    reaction: Field
    neumann: Name | Sequence[Name]
    robin: Mapping[Name, Field]
    ports: Name | Sequence[Name]
    layer: Layer | None
    bloch: ArrayLike
    axis: Literal["x", "y"]
    azimuthal_order: int
    inner_boundaries: Name | Sequence[Name]
    inner_faces: Name | Sequence[Name]
    nodes: int
    method: Literal["auto", "direct", "two-grid", "exchange"]
    family: Literal["auto", "legendre", "chebyshev"]
    estimate: bool
    device: Literal["auto", "cpu", "cuda"]
    memory_gb: float
    iteration_tolerance: float
    expected_loads: int


class Load(TypedDict, total=False):
    """One right-hand side. What it leaves out is zero.

    source: f.
    dirichlet, neumann, robin: g on the boundaries of that kind, as one field or a dict by boundary.
        A dict for dirichlet must name all of its boundaries.
    flux: A vector F, for the source f + div F.
    points: The places of point sources, with the shape (n, dim).
    amplitudes: Their strengths. By default 1.
    incident: The direction of a plane wave. The solution is then the total field.
    wavenumber: That wave's, if it is not the layer's.
    surface: A source's strength per area: a dict by inner faces, or one field on the patch.
    patch: Formulas of s and, in 3D, of t, each from 0 to 1. They trace a surface through the cells.
    port_mode: The index of the one of Solver.port_modes that enters with unit power.
    """

    source: Field
    dirichlet: Field
    neumann: Field
    robin: Field
    flux: Field
    points: ArrayLike
    amplitudes: ArrayLike
    incident: ArrayLike
    wavenumber: float
    surface: Field
    patch: Sequence[str]
    port_mode: int


class Outputs(TypedDict, total=False):
    """The numbers that are wanted of a solution. Measurements has them, each with its error.

    probes: The points at which u is wanted, with the shape (n, dim).
    fluxes: The groups of faces through which the flux (a grad u) . n is wanted.
    means: The groups of faces on which the mean of u is wanted.
    integrals: A list of weights. Each is multiplied by u, and integrated.
    far_field: The directions in which the far field is wanted, with the shape (n, dim).
    wavenumber: The far field's, if it is not the layer's.
    """

    probes: ArrayLike
    fluxes: Name | Sequence[Name]
    means: Name | Sequence[Name]
    integrals: Sequence[Field]
    far_field: ArrayLike
    wavenumber: float
