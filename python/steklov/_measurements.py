"""Numbers with their error bars."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from . import _core
from ._checks import Array, Name
from ._errors import Error, warn
from ._mesh import Mesh

AT_SOURCE, OUTSIDE = 3, 4  # As in PointState.
KINDS = {
    "probes": "probe_errors",
    "fluxes": "flux_errors",
    "means": "mean_errors",
    "integrals": "integral_errors",
    "far_field": "far_field_errors",
    "leaving": "leaving_errors",
}


class PortMode(NamedTuple):
    """A wave that propagates in the guide behind a port. `order` is its order of diffraction."""

    port: Name
    wavenumber: complex
    order: tuple[int, ...]


@dataclass(frozen=True, repr=False, eq=False)
class Measurements:
    """The numbers that Outputs asks for, each beside its estimated absolute error.

    For a list of loads, the first axis of each array is the load's. Without an estimate the errors
    are None. `leaving` has the amplitude with which each of the `port_modes` leaves.
    `estimated_error` is the solution's relative error, or the worst of the loads'. `is_solved` is
    false if a sweep has interpolated the numbers.
    """

    probes: Array
    probe_errors: Array | None
    fluxes: Array
    flux_errors: Array | None
    means: Array
    mean_errors: Array | None
    integrals: Array
    integral_errors: Array | None
    far_field: Array
    far_field_errors: Array | None
    leaving: Array
    leaving_errors: Array | None
    port_modes: list[PortMode]
    estimated_error: float | None
    is_solved: bool = True
    _sends_modes: bool = False
    _modes_by_id: Any = None

    @property
    def s_parameters(self) -> Array:
        """S[leaving, entering], if the loads were the port modes. Its squared sizes are powers."""
        if not self._sends_modes:
            raise Error("Only record() and sweep() with no loads give S-parameters.")
        return self.leaving.T

    @property
    def s_parameter_errors(self) -> Array | None:
        """The estimated absolute error of each S-parameter."""
        shape = self.s_parameters.shape
        return None if self.leaving_errors is None else self.leaving_errors.T.reshape(shape)

    def __repr__(self) -> str:
        most = 6
        lines = ["Measurements" + ("" if self.is_solved else ", interpolated")]
        for kind, error_kind in KINDS.items():
            values, errors = getattr(self, kind), getattr(self, error_kind)
            for index, _ in zip(np.ndindex(values.shape), range(most), strict=False):
                error = None if errors is None else errors[index]
                lines.append(f"  {kind}{list(index)} = {with_bar(values[index], error)}")
            if values.size > most:
                lines.append(f"  ... {kind} has the shape {values.shape}")
        return "\n".join(lines)


def with_bar(value: complex, error: float | None) -> str:
    """The digits that hold, and one more."""
    if error is None:
        return f"{value:.10g}"
    digits = np.log10(abs(value) / error) if value and error else 15
    return f"{value:.{int(np.clip(digits + 2, 1, 15))}g} +- {error:.1e}"


def readings(found: "_core.Readings", name: str, fill: complex | None) -> tuple[Array, list[str]]:
    """The values, and the doubts about them. A point with no value is an error, or gets `fill`."""
    values, states, doubts = found
    for state in (OUTSIDE, AT_SOURCE):
        if state in doubts and fill is None:
            raise ValueError(f"{name}: {doubts[state]} Pass fill to give such points a value.")
        if state in doubts:
            values[states == state] = fill
    return values, [doubt for state, doubt in doubts.items() if state < AT_SOURCE]


def port_modes(found: "_core.PortModes", mesh: Mesh) -> list[PortMode]:
    return [PortMode(mesh._name_of(port), k, order) for port, k, order in found]


def gather(
    measured: _core.Measured,
    mesh: Mesh,
    fill: complex | None,
    is_single: bool = False,
    sends_modes: bool = False,
) -> Measurements:
    loads = measured.loads()
    doubts: dict[int, str] = {}
    for load in loads:
        values, own = readings(load["probes"], "probes", fill)
        doubts = dict(enumerate(own)) | doubts
        load["probes"] = values, load["probe_errors"]
    for doubt in doubts.values():
        warn(doubt)

    arrays: dict[str, Any] = {}
    estimates = [load["estimated_error"] for load in loads]
    has_errors = None not in estimates
    for kind, error_kind in KINDS.items():
        values = np.array([load[kind][0] for load in loads] or np.zeros((0, 0)), complex)
        errors = [load[kind][1] for load in loads]
        if not measured.is_complex and kind not in ("far_field", "leaving"):
            values = values.real.copy()
        is_whole = has_errors and sum(map(len, errors)) == values.size
        pick = 0 if is_single else slice(None)
        arrays[kind] = values[pick]
        arrays[error_kind] = np.reshape(errors, values.shape)[pick] if is_whole else None
    modes = loads[0]["port_modes"] if loads else []
    return Measurements(
        **arrays,
        port_modes=port_modes(modes, mesh),
        estimated_error=max(estimates, default=None) if has_errors else None,
        is_solved=measured.is_solved,
        _sends_modes=sends_modes,
        _modes_by_id=modes,
    )
