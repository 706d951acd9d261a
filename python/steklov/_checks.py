"""Checks of arguments. Each error names the argument."""

import difflib
import operator
import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Path: TypeAlias = str | os.PathLike[str]
Name: TypeAlias = str | int


def numbers(value: Any, name: str, may_be_complex: bool = False) -> Array:
    """An array of finite doubles, or of complex ones if `value` has that type."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries.")
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} has rows of different lengths.") from None
    if array.dtype.kind not in ("biufc" if may_be_complex else "biuf"):
        kind = "numbers" if may_be_complex else "real numbers"
        raise TypeError(f"{name} must hold {kind}, but is {_short(value)}.")
    array = array.astype(complex if array.dtype.kind == "c" else float, copy=False)
    if not np.isfinite(array).all():
        index = tuple(map(int, np.argwhere(~np.isfinite(array))[0]))
        place = f" at the index {index}" if index else ""
        raise ValueError(f"{name} is not finite: it is {array[index]}{place}.")
    return array


def _short(value: Any) -> str:
    text = repr(value)
    return text if len(text) < 60 else f"a {type(value).__name__} of other things"


def shaped(value: Any, name: str, shape: tuple[int, ...], may_be_complex: bool = False) -> Array:
    array = numbers(value, name, may_be_complex)
    if array.shape != shape:
        raise ValueError(f"{name} must have the shape {shape}, but has {array.shape}.")
    return array


def number(value: Any, name: str, least: float = -np.inf) -> float:
    result = float(shaped(value, name, ()))
    if result < least:
        raise ValueError(f"{name} must be at least {least}, but is {result}.")
    return result


def whole(value: Any, name: str, least: int = 0, most: int = 2**31 - 1) -> int:
    try:
        result = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} must be a whole number, but is {_short(value)}.") from None
    if not least <= result <= most:
        raise ValueError(f"{name} must be from {least} to {most}, but is {result}.")
    return result


def points(value: Any, name: str, dim: int) -> Array:
    """An array with the shape (n, dim). One point will do."""
    array = numbers(value, name)
    if array.size > 0 and (array.ndim not in (1, 2) or array.shape[-1] != dim):
        raise ValueError(f"{name} must have the shape (n, {dim}), but has {array.shape}.")
    return array.reshape(-1, dim)


def corners(lower: Any, upper: Any) -> tuple[Array, Array]:
    first = numbers(lower, "lower").copy()
    if first.shape not in ((2,), (3,)):
        raise ValueError(f"lower must have 2 or 3 coordinates, but has the shape {first.shape}.")
    last = shaped(upper, "upper", first.shape).copy()
    if not (first < last).all():
        raise ValueError(f"lower must be less than upper along each axis: {first} and {last}.")
    return first, last


def choice(value: Any, name: str, options: Sequence[str]) -> int:
    if not isinstance(value, str) or value.replace("_", "-") not in options:
        raise ValueError(f"{name} must be one of {', '.join(options)}, but is {_short(value)}.")
    return options.index(value.replace("_", "-"))


def names(value: Any, name: str) -> list[str]:
    """Groups of the mesh, by their names or numbers. One alone will do."""
    if isinstance(value, Mapping):
        raise TypeError(f"{name} takes a list of names, and no values.")
    given = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return [one if isinstance(one, str) else str(whole(one, name)) for one in given]


def formulas(value: Any, name: str, dim: int) -> list[str]:
    if isinstance(value, str) or not isinstance(value, Sequence) or len(value) != dim:
        raise TypeError(f"{name} must be a list of {dim} formulas.")
    return [one if isinstance(one, str) else repr(number(one, name)) for one in value]


def keywords(given: Mapping[str, Any], known: Collection[str], what: str) -> dict[str, Any]:
    """The entries that are not None."""
    for key in given:
        if key not in known:
            near = difflib.get_close_matches(str(key), list(known), 1)
            advice = f"Did you mean {near[0]!r}?" if near else f"It takes {', '.join(known)}."
            raise TypeError(f"{what} takes no argument {key!r}. {advice}")
    return {key: value for key, value in given.items() if value is not None}
