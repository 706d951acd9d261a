"""Meshes."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _checks as check
from . import _core, _jobs
from ._checks import Array, Name, Path
from ._errors import Error, warn
from ._fields import Field, Fields
from ._jobs import Handle
from ._listing import as_gmsh

SIMPLICES = ("cut", "whole", "auto")
DEFAULT_NODES = 10
MOST_CELLS = 10**7  # Along one axis of a box.


class MeshOptions(TypedDict, total=False):
    refinements: int
    periodic: Sequence[tuple[Name, Name]]
    map: Sequence[str]
    round: Mapping[Name, ArrayLike]
    simplices: Literal["auto", "whole", "cut"]
    comm: Any


def _as_text(value: Any) -> str:
    """A generator's argument, as the parameter file has it."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if np.ndim(value) == 0:
        return repr(check.number(value, "A generator's argument"))
    return (", " if np.ndim(value) == 1 else "; ").join(map(_as_text, value))


class Mesh:
    """Cells in 2D or 3D. Make one with box(), open_box(), generate(), read() or from_arrays().

    A mesh never changes. All but open_box() take these keyword arguments:

    refinements: How often to halve each cell.
    periodic: Pairs of boundaries that are one, as in [("left", "right")].
    map: Formulas of a smooth map to the physical domain, as in ["x*cos(y)", "x*sin(y)"].
    round: For a boundary to bend: its circle's or sphere's centre, or its cylinder's (point, axis).
    simplices: Whether triangles and tetrahedra stay "whole" or are "cut". By default "auto".
    comm: The communicator of mpi4py whose ranks share the cells. By default none do.
    """

    dim: int
    """2 or 3."""

    def __init__(self) -> None:
        raise TypeError("Make a mesh with Mesh.box, open_box, generate, read or from_arrays.")

    @classmethod
    def box(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        cells: int | Sequence[int | ArrayLike] | Array = 1,
        **options: Unpack[MeshOptions],
    ) -> Mesh:
        """A box. For each axis, `cells` has a count or the coordinates at which to cut it.

        The sides have the ids 0, 1, 2, ... and the names left and right (x), then in 3D front and
        back (y), and last bottom and top.
        """
        first, last = check.corners(lower, upper)
        along = cells if isinstance(cells, Sequence | np.ndarray) else [cells] * len(first)
        if len(along) != len(first):
            raise ValueError(f"cells must have {len(first)} entries, but has {len(along)}.")
        planes: dict[str, Any] = {}
        for axis, low, high, own in zip("xyz", first, last, along, strict=False):
            if np.ndim(own) == 0:
                planes[axis] = np.linspace(low, high, check.whole(own, "cells", 1, MOST_CELLS) + 1)
            else:
                planes[axis] = np.union1d(check.numbers(own, "cells"), [low, high])
            if planes[axis][0] < low or planes[axis][-1] > high:
                raise ValueError(f"cells has a cut along {axis} that lies outside the box.")
        return cls._make(len(first), planes, options)

    @classmethod
    def open_box(
        cls,
        lower: ArrayLike,
        upper: ArrayLike,
        wavenumber: float,
        digits: float = 4,
        source: Field = 0,
        comm: Any = None,
    ) -> Mesh:
        """A box in open space, where the waves have this `wavenumber`.

        Each solver chooses the cells, the nodes and a matched layer for its medium, so that the
        error is about 10**-digits. Name a `source` that is narrower than a wavelength here too.
        """
        first, last = check.corners(lower, upper)
        box = {
            "lower": first,
            "upper": last,
            "wavenumber": check.number(wavenumber, "wavenumber", 0),
            "digits": check.number(digits, "digits"),
            "source": Fields(len(first), lambda: (first, last)).in_cells(source, "source"),
        }
        return cls._make(len(first), {"open_box": box}, {"comm": comm})

    @classmethod
    def generate(cls, name: str, *arguments: Any, dim: int | None = None, **named: Any) -> Mesh:
        """Calls a function of deal.II's GridGenerator, as in generate("hyper_ball", [0, 0], 2).

        Its arguments may go by name. `dim` is by default the length of the first list, or else 3.
        """
        options = {key: named.pop(key) for key in MeshOptions.__annotations__ if key in named}
        if dim is None:
            shapes = [np.shape(one) for one in (*arguments, *named.values())]
            dim = next((shape[-1] for shape in shapes if shape), 3)
        texts = [*map(_as_text, arguments), *(f"{k}={_as_text(v)}" for k, v in named.items())]
        if not isinstance(name, str) or not name.strip():
            raise TypeError(f"name must be that of a generator, but is {name!r}.")
        own = {"generator": name, "arguments": " : ".join(texts)}
        return cls._make(check.whole(dim, "dim", 2, 3), own, options)

    @classmethod
    def read(cls, path: Path, size: float = 0, **options: Unpack[MeshOptions]) -> Mesh:
        """Reads a mesh with its names, or meshes a geometry with cells of at most this `size`.

        A .geo file is a program, so read only those that you trust. The file is read again for a
        solver that needs other cells, and so must stay as it is.
        """
        name, largest = os.path.abspath(os.fsencode(path)), check.number(size, "size", 0)
        stamps = set()

        def open_file(comm: Any) -> _core.OpenFile:
            file = _jobs.run(lambda: _core.open_file(name, largest, _jobs.number_of(comm)), comm)
            stamps.add((os.path.getmtime(name), os.path.getsize(name)))
            if len(stamps) > 1:
                raise Error(f"This solver needs {os.fspath(path)} again, but that has changed.")
            return file

        return cls._make(0, {}, options, open_file)

    @classmethod
    def from_arrays(
        cls,
        points: ArrayLike,
        cells: ArrayLike | Sequence[ArrayLike],
        materials: ArrayLike | None = None,
        boundaries: Mapping[Any, ArrayLike | Callable[[Array], ArrayLike]] | None = None,
        **options: Unpack[MeshOptions],
    ) -> Mesh:
        """A mesh of straight cells, whose vertices are in the order of Gmsh, VTK and meshio.

        cells: Indices into `points`, with a row for each cell. Mixed shapes are a list of arrays.
        materials: A name or a number for each cell.
        boundaries: For each name or number, the faces as rows of indices. Or a function that gets
            the outer faces' centres and picks some. Faces in no group have the id 0.
        """
        text = as_gmsh(points, cells, materials, boundaries or {})

        def open_file(comm: Any) -> _core.OpenFile:
            with tempfile.TemporaryDirectory(prefix="steklov-") as folder:
                name = os.path.join(folder, "arrays")
                with open(name, "w", encoding="utf-8") as file:
                    file.write(text)
                return _jobs.run(
                    lambda: _core.open_file(os.fsencode(name), 0, _jobs.number_of(comm)), comm
                )

        return cls._make(0, {}, options, open_file)

    @property
    def materials(self) -> list[Name]:
        """The groups of cells: their names or, if they have none, their numbers."""
        return [name for name, _ in self._groups[0]]

    @property
    def boundaries(self) -> list[Name]:
        """The groups of faces: their names or, if they have none, their numbers."""
        return [name for name, _ in self._groups[1]]

    @property
    def n_cells(self) -> int:
        """The number of cells. A solver that cuts simplices has more; see Solver.statistics."""
        return self._any_cells().core.n_cells

    @cached_property
    def bounds(self) -> tuple[Array, Array]:
        """The lowest and the highest corner. An open box's leave out its layer."""
        if self._open_box:
            return self._open_box["lower"].copy(), self._open_box["upper"].copy()
        lower, upper = _jobs.run(self._any_cells().core.bounds, self._comm)
        return np.array(lower[: self.dim]), np.array(upper[: self.dim])

    def __repr__(self) -> str:
        if self._open_box:
            lower, upper = (corner.tolist() for corner in self.bounds)
            return f"<Mesh: an open box from {lower} to {upper}>"
        cells = f"{self._variants[0][2].core.n_cells} cells" if self._variants else "simplices"
        groups = f"materials {self.materials}, boundaries {self.boundaries}"
        return f"<Mesh in {self.dim}D: {cells}, {groups}>"

    @classmethod
    def _make(
        cls,
        dim: int,
        own: dict[str, Any],
        options: Mapping[str, Any],
        open_file: Callable[[Any], _core.OpenFile] | None = None,
    ) -> Mesh:
        mesh = cls.__new__(cls)
        mesh._set_up(dim, own, check.keywords(options, MeshOptions.__annotations__, "A mesh"))
        mesh._open_file = open_file
        if open_file:
            file = mesh._file = open_file(mesh._comm)
            mesh.dim, mesh._groups = file.dim, (file.materials(), file.boundaries())
            mesh._has_simplices = file.has_only_simplices
        mesh._read_options()
        if mesh._open_box:
            mesh._groups = Mesh.box(*mesh.bounds)._groups
        elif not (open_file and mesh._has_simplices):
            mesh._any_cells()
        return mesh

    def _set_up(self, dim: int, own: dict[str, Any], options: dict[str, Any]) -> None:
        self.dim, self._arguments, self._options = dim, own, options
        self._comm = _jobs.communicator(options.get("comm"))
        self._open_box: dict[str, Any] | None = own.get("open_box")
        self._open_file: Callable[[Any], _core.OpenFile] | None = None
        self._file: _core.OpenFile | None = None
        self._has_simplices = "with_simplices" in own.get("generator", "").lower()
        self._groups: tuple[_core.Groups, _core.Groups] = ([], [])
        self._variants: list[tuple[bool, int, Handle[_core.Mesh]]] = []
        self._warned: set[str] = set()

    def _read_options(self) -> None:
        options, dim = self._options, self.dim
        periodic = [check.names(pair, "periodic") for pair in options.get("periodic", ())]
        if any(len(pair) != 2 for pair in periodic):
            raise ValueError('periodic must be a list of pairs, as in [("left", "right")].')
        bent = []
        for group, shape in options.get("round", {}).items():
            rows = check.points(shape, f"round[{group!r}]", dim)
            if len(rows) not in (1, dim - 1) or not rows[1:].any(axis=1).all():
                raise ValueError(f"round[{group!r}] must be a centre or, in 3D, (point, axis).")
            own = dict(zip(("centre", "axis"), rows.copy(), strict=False))
            bent.append({"group": check.names(group, "round")[0], **own})
        if bent and "x" in self._arguments:
            raise TypeError("A box has no round boundaries. Give it a map instead.")
        self._arguments |= {
            "dim": dim,
            "communicator": _jobs.number_of(self._comm),
            "simplices": check.choice(options.get("simplices", "auto"), "simplices", SIMPLICES),
            "refinements": check.whole(options.get("refinements", 0), "refinements", 0, 30),
            "map": check.formulas(options["map"], "map", dim) if "map" in options else [],
            "periodic": periodic,
            "round": bent,
        }

    def _any_cells(self) -> Handle[_core.Mesh]:
        if self._open_box:
            uniform = {"constant": -(self._open_box["wavenumber"] ** 2)}
            return self._new_cells(False, 0, {"diffusion": {"constant": 1}, "reaction": uniform})
        return self._variants[0][2] if self._variants else self._cells(False, DEFAULT_NODES)

    def _cells(self, needs_cut: bool, nodes: int) -> Handle[_core.Mesh]:
        """Whole simplices follow their curves only as closely as `nodes` needs."""
        for is_cut, own_nodes, cells in self._variants:
            is_whole = cells.core.has_simplices
            if not self._has_simplices or (
                not is_whole if needs_cut else not is_cut and own_nodes == nodes
            ):
                return cells
            if is_whole and not needs_cut and own_nodes > nodes:
                return cells
        self._variants.append((needs_cut, nodes, self._new_cells(needs_cut, nodes, {})))
        return self._variants[-1][2]

    def _new_cells(self, needs_cut: bool, nodes: int, medium: dict[str, Any]) -> Handle[_core.Mesh]:
        own = self._arguments | {"nodes": nodes}
        refines_periodic = own["periodic"] and own["refinements"] > 0
        if SIMPLICES[own["simplices"]] == "auto" and (needs_cut or refines_periodic):
            own["simplices"] = SIMPLICES.index("cut")
        elif SIMPLICES[own["simplices"]] == "whole" and refines_periodic:
            raise ValueError("Periodic simplices cannot be refined whole. Cut them, or mesh finer.")
        file, self._file = self._file, None
        if self._open_file and not file:
            file = self._open_file(self._comm)
        cells = Handle(
            _jobs.run(lambda: _core.make_mesh(own, file, medium), self._comm), self._comm
        )
        self._groups = (cells.core.materials(), cells.core.boundaries())
        for message in cells.core.warnings():
            if message not in self._warned:
                self._warned.add(message)
                warn(message)
        return cells

    def _name_of(self, boundary_id: int) -> Name:
        return next((name for name, ids in self._groups[1] if boundary_id in ids), boundary_id)
