"""Turns what users give for a coefficient or for data into the library's FieldArguments."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from enum import IntEnum
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from . import _checks as check
from . import _core
from ._checks import Array
from ._errors import NeedsComplexNumbers
from ._grid import Grid
from ._jobs import Callback, Handle

Field: TypeAlias = (
    complex | str | Array | Grid | Callable[..., Any] | Sequence[Any] | Mapping[Any, Any]
)
Kind = IntEnum("Kind", "constant formula grid callable solution entries groups", start=0)


class SolvedField:
    """The base of Solution, which the library reads with no call of Python."""

    _handle: Handle[_core.Solution]


def _further_parameters(function: Callable[..., Any], name: str) -> list[inspect.Parameter]:
    """Those after x that have no default: the time, and one that is named `normal`."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return []
    needed = [
        one
        for one in parameters[1:]
        if one.default is one.empty and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
    ]
    is_time = [one.name != "normal" for one in needed]
    if not parameters or sum(is_time) > 1 or any(one.name in ("y", "z") for one in needed):
        raise TypeError(
            f"{name} must take x, with the shape (dim, n). It may also take t, and normal."
        )
    return needed


def _stacked(result: Any, n: int, depth: int) -> Any:
    """Lets the entries of a vector or a matrix be numbers beside arrays, as in [x[1], 0]."""
    if depth > 0 and isinstance(result, list | tuple) and len(result) in (2, 3):
        return [_stacked(entry, n, depth - 1) for entry in result]
    return np.full(n, result) if np.isscalar(result) else result


def _answer(
    function: Callable[..., Any],
    further: list[inspect.Parameter],
    name: str,
    shape: tuple[int, ...],
    dim: int,
    request: _core.Request,
) -> None:
    n = request.n_points
    x = request.take_points().reshape(dim, n)
    positional, by_name = [x], {}
    for one in further:
        value: Any = (
            request.take_normals().reshape(dim, n) if one.name == "normal" else request.time
        )
        if one.kind == one.KEYWORD_ONLY:
            by_name[one.name] = value
        else:
            positional.append(value)
    result = function(*positional, **by_name)

    try:
        values = check.numbers(_stacked(result, n, len(shape)), f"The result of {name}", True)
    except ValueError:
        bad = np.ravel(np.isnan(result) | np.isinf(result)) if type(result) is np.ndarray else []
        if not np.any(bad):
            raise
        point, value = x[:, np.argmax(bad) % n].tolist(), result.flat[np.argmax(bad)]
        raise ValueError(f"{name} is not finite: it returned {value} at x = {point}.") from None
    may_be_scalar = len(shape) != 1
    if values.shape == shape or (may_be_scalar and values.ndim == 0):
        values = np.repeat(values[..., None], n, axis=-1)
    elif values.shape != (*shape, n) and not (may_be_scalar and values.shape in ((n,), (1, n))):
        wanted = f"{(n,)} or {(*shape, n)}" if len(shape) == 2 else f"{(*shape, n)}"
        raise ValueError(
            f"{name} returned the shape {values.shape} for x with the shape {x.shape}. "
            f"It must return {wanted}."
        )
    is_complex = values.dtype.kind == "c"
    if is_complex and not request.takes_complex:
        raise NeedsComplexNumbers(f"{name} needs complex numbers, and the problem is real.")
    request.answer(np.ascontiguousarray(values).view(float), is_complex)


class Fields:
    """Converts the fields of one problem. `region` gives the box that a bare array spans."""

    def __init__(self, dim: int, region: Callable[[], tuple[Array, Array]]) -> None:
        self.dim = dim
        self.region = region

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
        further = _further_parameters(value, name)
        reads_normal = any(one.name == "normal" for one in further)
        if reads_normal and not on_faces:
            raise TypeError(f"{name} takes a normal, which only data on faces have.")
        callback = Callback(partial(_answer, value, further, name, (self.dim,) * rank, self.dim))
        return {
            "kind": Kind.callable,
            "name": name,
            "callable": callback.number,
            "owner": callback,
            "reads_time": len(further) > reads_normal,
            "reads_normal": reads_normal,
        }
