"""Calls users' functions for the library, and checks what they return."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from . import _checks as check
from . import _core
from ._checks import Array
from ._errors import NeedsComplexNumbers
from ._jobs import Callback

MOST_SAMPLES = 5000
ALL_CHECKED, CHECK_EVERY = 100, 32  # After the first calls, only some are repeated point by point.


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


class UserFunction(Callback):
    """A callable whose values have the `shape` of a scalar, a vector or a matrix."""

    def __init__(
        self, function: Callable[..., Any], name: str, dim: int, shape: tuple[int, ...]
    ) -> None:
        super().__init__()
        self.function, self.name, self.dim, self.shape = function, name, dim, shape
        self.further = _further_parameters(function, name)
        self.reads_normal = any(one.name == "normal" for one in self.further)
        self.reads_time = len(self.further) > self.reads_normal
        self.n_calls = 0
        self.samples: list[tuple[Array, Array, Array]] = []  # A point, its normal and its value.

    def answer(self, request: _core.Request) -> None:
        n = request.n_points
        x = request.take_points().reshape(self.dim, n)
        normal = request.take_normals().reshape(self.dim, n) if self.reads_normal else x
        picked = [(7919 * self.n_calls + shift) % n for shift in (0, n // 2)]
        places = [(x[:, [k]], normal[:, [k]]) for k in picked]
        values = self._values(x, normal, request.time)
        is_complex = values.dtype.kind == "c"
        if is_complex and not request.takes_complex:
            raise NeedsComplexNumbers(
                f"{self.name} needs complex numbers, and the problem is real."
            )
        self.n_calls += 1
        is_uniform = not values.strides[-1]
        if is_uniform or self.n_calls <= ALL_CHECKED or self.n_calls % CHECK_EVERY == 0:
            self._require_pointwise(places, request.time, values[..., picked])
        if len(self.samples) < MOST_SAMPLES:
            self.samples.append((*places[0], values[..., picked[0]].copy()))
        request.answer(np.require(values, requirements=["C", "W"]).view(float), is_complex)

    def has_changed(self) -> bool:
        """Whether it now gives other values, as a lambda does whose variable has moved on."""
        if not self.samples:
            return False
        x, normal = (np.hstack([sample[k] for sample in self.samples]) for k in (0, 1))
        now = np.moveaxis(self._values(x, normal, 0), -1, 0)
        bound = 1e-6 * abs(now).max()  # The function may work in single precision.
        pairs = zip(now, self.samples, strict=True)
        return any(abs(value - sample[2]).max() > bound for value, sample in pairs)

    def _require_pointwise(
        self, places: list[tuple[Array, Array]], time: float, together: Array
    ) -> None:
        """Catches a norm or a sum over all points. One point may differ by rounding, at a jump."""
        for k, (x, normal) in enumerate(places):
            alone, value = self._values(x.copy(), normal.copy(), time)[..., 0], together[..., k]
            miss = abs(alone - value).max()
            if miss <= 1e-3 * abs(value).max():
                return
            # Where the function's terms cancel, a tiny step changes it as much as rounding does.
            step = 1e-6 * abs(x).max() * np.array([[0.3], [0.5], [0.8]])[: self.dim]
            if miss <= abs(self._values(x + step, normal.copy(), time)[..., 0] - alone).max():
                return
        raise ValueError(
            f"{self.name} gives {alone} at x = {x.ravel().tolist()} alone, but {value} "
            "there among other points. x has the shape (dim, n), so a norm or a sum needs axis=0."
        )

    def _values(self, x: Array, normal: Array, time: float) -> Array:
        """The point's index is their last."""
        name, shape, n = self.name, self.shape, x.shape[1]
        positional: list[Any] = [x]
        by_name = {}
        for one in self.further:
            value = normal if one.name == "normal" else time
            if one.kind == one.KEYWORD_ONLY:
                by_name[one.name] = value
            else:
                positional.append(value)
        result = self.function(*positional, **by_name)

        try:
            values = check.numbers(_stacked(result, n, len(shape)), f"The result of {name}", True)
        except ValueError:
            if type(result) is not np.ndarray:
                raise
            bad = ~np.isfinite(result)
            point, found = x[:, np.argmax(bad) % n].tolist(), result.flat[np.argmax(bad)]
            raise ValueError(f"{name} is not finite: it returned {found} at x = {point}.") from None
        may_be_scalar = len(shape) != 1
        if values.shape == shape or (may_be_scalar and values.ndim == 0):
            values = np.broadcast_to(values[..., None], (*values.shape, n))
        elif values.shape != (*shape, n) and not (may_be_scalar and values.shape in ((n,), (1, n))):
            wanted = f"{(n,)} or {(*shape, n)}" if len(shape) == 2 else f"{(*shape, n)}"
            raise ValueError(
                f"{name} returned the shape {values.shape} for x with the shape {x.shape}. "
                f"It must return {wanted}."
            )
        return values
