"""Turns what users give for a coefficient or for data into the library's FieldArguments."""

from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from typing import Any, TypeAlias

import numpy as np

from . import _checks as check
from . import _core
from ._callables import UserFunction
from ._checks import Array
from ._grid import Grid
from ._jobs import Handle

Field: TypeAlias = (
    complex | str | Array | Grid | Callable[..., Any] | Sequence[Any] | Mapping[Any, Any]
)
Kind = IntEnum("Kind", "constant formula grid callable solution entries groups", start=0)


class SolvedField:
    """The base of Solution, which the library reads with no call of Python."""

    _handle: Handle[_core.Solution]


class Fields:
    """Converts the fields of one problem. `region` gives the box that a bare array spans."""

    def __init__(self, dim: int, region: Callable[[], tuple[Array, Array]]) -> None:
        self.dim = dim
        self.region = region
        self.functions: list[UserFunction] = []

    def in_cells(self, value: Any, name: str, rank: int = 0) -> dict[str, Any]:
        """`rank` is 1 for a vector, and 2 for a matrix. A dict goes by material."""
        if isinstance(value, Mapping):
            return self._by_group(value, name, lambda part, own: self.in_cells(part, own, rank))
        return self._plain(value, name, rank, False)

    def on_faces(self, value: Any, name: str) -> dict[str, Any]:
        """A dict goes by boundary."""
        if isinstance(value, Mapping):
            return self._by_group(value, name, lambda part, own: self._plain(part, own, 0, True))
        return self._plain(value, name, 0, True)

    def grid_of(self, value: Any, name: str) -> Grid:
        if isinstance(value, Grid):
            return value
        values = check.numbers(value, name, may_be_complex=True)
        if values.ndim != self.dim:
            raise ValueError(
                f"{name} has the shape {values.shape}. As an array on a grid, it must have "
                f"{self.dim} axes."
            )
        return Grid(values, *self.region())

    @staticmethod
    def _by_group(
        value: Mapping[Any, Any], name: str, convert: Callable[[Any, str], dict[str, Any]]
    ) -> dict[str, Any]:
        groups, parts = [], []
        for key, part in value.items():
            for group in check.names(key, f"A key of {name}"):
                groups.append(group)
                parts.append(convert(part, f"{name}[{key!r}]"))
        return {"kind": Kind.groups, "name": name, "groups": groups, "parts": parts}

    def _plain(self, value: Any, name: str, rank: int, on_faces: bool) -> dict[str, Any]:
        if callable(value) and not isinstance(value, SolvedField):
            return self._callable(value, name, rank, on_faces)
        if rank > 0 and (entries := self._entries(value, name, rank)) is not None:
            parts = [self.in_cells(entry, f"An entry of {name}") for entry in entries]
            return {"kind": Kind.entries, "name": name, "parts": parts}
        if isinstance(value, SolvedField):
            own = {"kind": Kind.solution, "solution": value._handle.core, "owner": value}
        elif isinstance(value, str):
            own = {"kind": Kind.formula, "formula": value}
        elif isinstance(value, Grid) or check.numbers(value, name, True).ndim > 0:
            own = {"kind": Kind.grid, "grid": self.grid_of(value, name)._arguments(name, self.dim)}
        else:
            own = {"constant": complex(value), "is_complex": np.iscomplexobj(value)}
        return {"name": name, **own}

    def _entries(self, value: Any, name: str, rank: int) -> list[Any] | None:
        """Those of a vector or, row by row, of a matrix. None for a scalar, which may be a grid."""
        dim = self.dim
        if not isinstance(value, list | tuple | np.ndarray) or getattr(value, "ndim", 1) == 0:
            if rank == 1 and not (np.isscalar(value) and value == 0):
                raise ValueError(f"{name} is a vector, so it needs {dim} entries or a callable.")
            return None
        is_array = isinstance(value, np.ndarray)
        if rank == 2 and is_array and np.ndim(value) == dim and np.shape(value) != (dim, dim):
            return None
        if len(value) != dim:
            raise ValueError(f"{name} needs {dim} entries or rows, but has {len(value)}.")
        if rank == 1:
            return list(value)
        is_row = [
            isinstance(row, list | tuple) or np.ndim(row) in (1, dim + 1) for row in list(value)
        ]
        if not any(is_row):
            return [value[i] if i == j else 0 for i in range(dim) for j in range(dim)]
        if not all(is_row) or any(len(row) != dim for row in value):
            raise ValueError(f"Each row of {name} needs {dim} entries.")
        return [entry for row in value for entry in row]

    def _callable(self, value: Any, name: str, rank: int, on_faces: bool) -> dict[str, Any]:
        function = UserFunction(value, name, self.dim, (self.dim,) * rank)
        if function.reads_normal and not on_faces:
            raise TypeError(f"{name} takes a normal, which only data on faces have.")
        self.functions.append(function)
        return {
            "kind": Kind.callable,
            "name": name,
            "callable": function.number,
            "owner": function,
            "reads_time": function.reads_time,
            "reads_normal": function.reads_normal,
        }
