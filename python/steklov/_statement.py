"""Checks problems, loads and outputs, and puts them as core/conversions.cc reads them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _checks as check
from . import _core, _jobs
from ._arguments import Layer, Load, Outputs, Problem
from ._checks import Array
from ._errors import Error
from ._fields import Fields
from ._jobs import Handle
from ._mesh import DEFAULT_NODES, Mesh

# The order of each list is that of the library's enumeration.
CHOICES = {
    "method": ("auto", "direct", "two-grid", "exchange"),
    "family": ("chebyshev", "legendre", "auto"),
    "device": ("auto", "cpu", "cuda"),
}
AUTOMATIC, ALWAYS, NEVER = range(3)


class Setting:
    """What loads and outputs need to know of a problem. Solutions keep it, so it holds little."""

    def __init__(self, mesh: Mesh, layer: Layer | None) -> None:
        if not isinstance(mesh, Mesh):
            raise TypeError(f"mesh must be a steklov.Mesh, but is {type(mesh).__name__}.")
        if layer is not None and not isinstance(layer, Layer):
            raise TypeError(f"layer must be a steklov.Layer, but is {type(layer).__name__}.")
        if layer and mesh._open_box:
            raise ValueError("An open box makes its own layer, so leave layer out.")
        self.mesh, self.comm, self.dim = mesh, mesh._comm, mesh.dim
        self.layer = self._layer(layer) if layer else None
        self.wavenumber = (self.layer or mesh._open_box or {}).get("wavenumber")

    @property
    def fields(self) -> Fields:
        return Fields(self.dim, self.region)

    def region(self) -> tuple[Array, Array]:
        """The box around the mesh, less any layer."""
        lower, upper = self.mesh.bounds
        if not self.layer:
            return lower, upper
        radius = self.layer.get("radius", 0)
        first, last = self.layer["lower"] - radius, self.layer["upper"] + radius
        return np.maximum(lower, first), np.minimum(upper, last)

    def _layer(self, layer: Layer) -> dict[str, Any]:
        own: dict[str, Any] = {
            key: check.number(getattr(layer, key), f"The layer's {key}", 0)
            for key in ("thickness", "wavenumber", "reflection")
        }
        if layer.ball is not None:
            if layer.box is not None or np.isscalar(layer.ball) or len(layer.ball) != 2:
                raise ValueError(
                    "A layer surrounds a box (lower, upper) or a ball (centre, radius)."
                )
            centre = check.shaped(layer.ball[0], "The layer's centre", (self.dim,))
            radius = check.number(layer.ball[1], "The layer's radius", 0)
            return own | {"lower": centre, "upper": centre, "radius": radius}
        lower, upper = self.mesh.bounds
        if layer.box is None:
            first, last = lower + own["thickness"], upper - own["thickness"]
            if (first >= last).any():
                raise ValueError("So thick a layer on both sides would fill the mesh.")
        else:
            first, last = check.shaped(layer.box, "The layer's box", (2, self.dim))
            if np.maximum(first - lower, upper - last).max() <= 1e-6 * own["thickness"]:
                raise ValueError(
                    "The layer's box holds the whole mesh, so no cell is in the layer."
                )
        return own | {"lower": first, "upper": last}

    def _wavenumber(self, given: Mapping[str, Any], user: str) -> float:
        if "wavenumber" not in given and self.wavenumber is None:
            raise ValueError(f"{user} needs a wavenumber, as the problem has no layer.")
        return check.number(given.get("wavenumber", self.wavenumber), "wavenumber", 0)

    def load(self, load: Any) -> dict[str, Any]:
        given = check.keywords(load, Load.__annotations__, "A load")
        fields = self.fields
        own: dict[str, Any] = {}
        for key, value in given.items():
            if key in ("source", "flux"):
                own[key] = fields.in_cells(value, key, rank=int(key == "flux"))
            elif key in ("dirichlet", "neumann", "robin", "surface"):
                own[key] = fields.on_faces(value, key)
        if "points" in given or "amplitudes" in given:
            own["points"] = check.points(given.get("points", []), "points", self.dim)
            amplitudes = given.get("amplitudes", 1)
            if np.ndim(amplitudes) == 0 and "points" in given:
                amplitudes = np.full(len(own["points"]), amplitudes)
            amplitudes = check.shaped(amplitudes, "amplitudes", (len(own["points"]),), True)
            own |= {"amplitudes": amplitudes.tolist(), "is_complex": np.iscomplexobj(amplitudes)}
        if "incident" in given:
            own["incident"] = check.shaped(given["incident"], "incident", (self.dim,))
            own["wavenumber"] = self._wavenumber(given, "incident")
        elif "wavenumber" in given:
            raise ValueError("A load's wavenumber is that of its incident wave, and it has none.")
        if "patch" in given:
            own["patch"] = check.formulas(given["patch"], "patch", self.dim)
            own.setdefault("surface", fields.on_faces(1, "surface"))
        if "surface" in given and isinstance(given["surface"], Mapping) == ("patch" in given):
            raise ValueError("surface is either a dict by inner faces, or one field on a patch.")
        if "port_mode" in given:
            own["port_mode"] = check.whole(given["port_mode"], "port_mode")
        return own

    def loads(self, loads: Any) -> list[dict[str, Any]]:
        """A list of loads, or the places of unit point sources."""
        if isinstance(loads, Mapping):
            return [self.load(loads)]
        if not isinstance(loads, np.ndarray):
            loads = list(loads)
        if not all(isinstance(load, Mapping) for load in loads):
            loads = [{"points": place} for place in check.points(loads, "loads", self.dim)]
        return [self.load(load) for load in loads]

    def outputs(self, outputs: Any) -> dict[str, Any]:
        given = check.keywords(outputs, Outputs.__annotations__, "A measurement")
        weights = given.get("integrals", [])
        if not isinstance(weights, list | tuple):
            weights = [weights]
        return {
            "probes": check.points(given.get("probes", []), "probes", self.dim),
            "fluxes": check.names(given.get("fluxes", []), "fluxes"),
            "means": check.names(given.get("means", []), "means"),
            "integrals": [
                self.fields.in_cells(w, f"integrals[{k}]") for k, w in enumerate(weights)
            ],
            "far_field": check.points(given.get("far_field", []), "far_field", self.dim),
            "wavenumber": self._wavenumber(given, "far_field") if "far_field" in given else 0,
        }


class Statement:
    """A problem, and the cells on which it is solved.

    With `is_adaptive` the cells are new ones, which may be refined. `cells` are those to keep.
    """

    def __init__(
        self,
        mesh: Mesh,
        problem: Mapping[str, Any],
        is_adaptive: bool = False,
        is_transient: bool = False,
        cells: Handle[_core.Mesh] | None = None,
    ) -> None:
        self.given = given = check.keywords(problem, Problem.__annotations__, "A problem")
        nodes = check.whole(given.get("nodes", DEFAULT_NODES), "nodes", 4, 64)
        own: dict[str, Any] = {"nodes": nodes}
        for key, options in CHOICES.items():
            own[key] = check.choice(given.get(key, "auto"), key, options)
        needs_cut = given.get("method") == "exchange" or given.get("family") == "chebyshev"
        if cells is None and isinstance(mesh, Mesh) and not mesh._open_box:
            cells = mesh._new_cells(True, 0, {}) if is_adaptive else mesh._cells(needs_cut, nodes)
        self.setting = Setting(mesh, given.get("layer"))
        self.fields = self.setting.fields
        self.arguments = own | self._settings(is_transient) | self._operator()

        if cells is None:
            cells = mesh._new_cells(True, nodes if "nodes" in given else 0, self.arguments)
        self.cells = cells
        self.is_factored = False
        is_optional = cells.core.has_simplices and mesh._options.get("simplices") != "whole"
        if is_optional and "convection" in given and self.predict()["convection_dominates"]:
            self.cells = mesh._cells(True, nodes)

    def _settings(self, is_transient: bool) -> dict[str, Any]:
        given = self.given
        if given.get("estimate", True) not in (True, False):
            raise TypeError(f"estimate must be True or False, but is {given['estimate']!r}.")
        wanted = ALWAYS if is_transient and "estimate" in given else AUTOMATIC
        own: dict[str, Any] = {"estimate": wanted if given.get("estimate", True) else NEVER}
        for key in ("memory_gb", "iteration_tolerance"):
            own[key] = check.number(given.get(key, 0), key, 0)
        own["expected_loads"] = check.whole(given.get("expected_loads", 1), "expected_loads", 1)
        own["axis"] = check.choice(given["axis"], "axis", ["x", "y"]) if "axis" in given else None
        for key in ("inner_boundaries", "inner_faces"):
            own[key] = check.names(given.get(key, []), key)
        return own

    def _operator(self) -> dict[str, Any]:
        given, fields, dim = self.given, self.fields, self.setting.dim
        if not isinstance(given.get("robin", {}), Mapping):
            raise TypeError('robin must be a dict by boundary, as in {"top": 2.5}.')
        return {
            "diffusion": fields.in_cells(given.get("diffusion", 1), "diffusion", rank=2),
            "convection": fields.in_cells(given.get("convection", 0), "convection", rank=1),
            "reaction": fields.in_cells(given.get("reaction", 0), "reaction"),
            "robin": fields.on_faces(given.get("robin", {}), "robin"),
            "neumann": check.names(given.get("neumann", []), "neumann"),
            "ports": check.names(given.get("ports", []), "ports"),
            "bloch": check.shaped(given.get("bloch", [0] * dim), "bloch", (dim,)),
            "azimuthal_order": check.whole(
                given.get("azimuthal_order", 0), "azimuthal_order", -999
            ),
            "layer": self.setting.layer,
        }

    def require_unchanged(self) -> None:
        """A second factorization must be of the same problem as the first."""
        names = [function.name for function in self.fields.functions if function.has_changed()]
        for name in names if self.setting.comm is None else self.setting.comm.allreduce(names):
            raise Error(
                f"The solver must be factored again, but {name} no longer gives the values that it "
                "gave at first. Bind its variables, as in lambda x, k=k: ..., or call update()."
            )

    def predict(self) -> dict[str, Any]:
        return _jobs.real_or_complex(
            lambda is_complex: _jobs.run(
                lambda: _core.predict(self.cells.core, self.arguments, is_complex),
                self.setting.comm,
            )
        )
