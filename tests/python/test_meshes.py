"""Meshes from each source, with their names."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial import Delaunay

import steklov
from steklov import Mesh, Solver

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def test_a_box_has_named_sides_and_given_cuts():
    mesh = Mesh.box([0, 0, 0], [1, 2, 3], cells=[[0.3], 1, 2], refinements=1)
    assert mesh.n_cells == 32
    assert mesh.boundaries == ["left", "right", "front", "back", "bottom", "top"]
    solver = Solver(mesh, diffusion="x < 0.3 ? 3 : 7", neumann=mesh.boundaries[2:], nodes=5)
    u = solver.solve(dirichlet={"left": 0, "right": 1})
    assert u.measure(fluxes="right").fluxes == pytest.approx([6 / 0.2], rel=1e-10)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_generator_by_place_and_by_name(dim):
    for mesh in (
        Mesh.generate("hyper_ball", np.zeros(dim), 2),
        Mesh.generate("hyper_ball", radius=2, dim=dim),
    ):
        np.testing.assert_allclose(mesh.bounds, [[-2] * dim, [2] * dim], atol=1e-12)
        u = Solver(mesh, nodes=16).solve(source=np.ones((5,) * dim))
        assert u(np.zeros(dim)) == pytest.approx(2 / dim, rel=1e-7)


def test_a_map_and_periodic_sides_make_a_ring():
    mesh = Mesh.box(
        [1, 0], [2, 2 * np.pi], [1, 4], map=["x*cos(y)", "x*sin(y)"], periodic=[("bottom", "top")]
    )
    u = Solver(mesh, nodes=16).solve(dirichlet={"left": 0, "right": np.log(2)})
    assert u([0, -1.5]) == pytest.approx(np.log(1.5), rel=1e-9)


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("settings", [{}, {"family": "chebyshev"}])
def test_random_simplices_from_arrays(dim, settings):
    corners = np.array(np.meshgrid(*[[0.0, 1.0]] * dim)).reshape(dim, -1).T
    points = np.vstack([corners, np.random.default_rng(dim).uniform(0.3, 0.7, (3, dim))])
    ends = {"cold": lambda x: x[0] < 1e-9, "hot": lambda x: x[0] > 1 - 1e-9}
    mesh = Mesh.from_arrays(points, Delaunay(points).simplices, boundaries=ends)
    u = Solver(mesh, neumann=0, nodes=6, **settings).solve(dirichlet={"cold": 0, "hot": 1})
    assert u.relative_error("x") < 1e-9


def two_squares():
    points = [[0, 0], [1, 0], [2, 0], [0, 1], [1, 1], [2, 1]]
    return Mesh.from_arrays(
        points,
        [[[0, 1, 4, 3]], [[1, 2, 5], [1, 5, 4]]],
        materials=["glass", "wool", "wool"],
        boundaries={"in": [[0, 3]], 7: [[2, 5]], "foil": [[1, 4]]},
    )


def test_materials_and_inner_faces_from_arrays():
    mesh = two_squares()
    assert set(mesh.materials) == {"glass", "wool"}
    solver = Solver(mesh, diffusion={"glass": 3, "wool": 1}, neumann=0, inner_faces="foil")
    u = solver.solve(surface={"foil": 4})
    measured = u.measure(means="foil", fluxes=["in", 7])
    np.testing.assert_allclose([*measured.means, *measured.fluxes], [1, -3, -1], rtol=1e-9)
    screened = Solver(mesh, neumann=0, inner_boundaries="foil")
    assert screened.solve(dirichlet={"in": 0, 7: 0, "foil": 2})([1.5, 0.5]) == pytest.approx(1)


def test_round_faces_from_arrays():
    points = [[0, 0], [1, 0], [0, 1], [-1, 0], [0, -1]]
    cells = [[0, k, k % 4 + 1] for k in range(1, 5)]
    mesh = Mesh.from_arrays(points, cells, round={0: [0, 0]})
    assert Solver(mesh, nodes=16).solve(source=4)([0, 0]) == pytest.approx(1, rel=1e-7)


def test_a_geometry_serves_several_kinds_of_solver():
    Path("disc.geo").write_text(
        'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1};\n'
        'Physical Surface("skin") = 1; Physical Curve("rim") = 1;\n'
    )
    mesh = Mesh.read(Path("disc.geo"), size=0.7)
    assert (mesh.dim, mesh.materials, mesh.boundaries) == (2, ["skin"], ["rim"])
    counts = []
    for problem in ({"nodes": 10}, {"nodes": 12}, {"family": "chebyshev", "nodes": 12}):
        solver = Solver(mesh, diffusion={"skin": 2}, **problem)
        flux = solver.solve(source=1).measure(fluxes="rim").fluxes
        assert flux == pytest.approx([-np.pi], rel=1e-7)
        counts.append(solver.statistics["cells"])
    assert counts[2] == 3 * counts[0]
    Path("disc.geo").write_text('SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 2};')
    with pytest.raises(steklov.Error, match="has changed"):
        Solver(mesh, nodes=16)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Mesh.box([0, 0], [1, 0]), "lower must be less than upper"),
        (lambda: Mesh.box([0, 0], [1, 1], [2, 2, 2]), "cells must have 2 entries"),
        (lambda: Mesh.box([0, 0], [1, 1], 0), "cells must be from 1"),
        (lambda: Mesh.box([0, 0, 0], [1, 1, 1], 10**5), "too large"),
        (lambda: Mesh.box([0, 0], [1, 1], refinements=25), "too large"),
        (lambda: Mesh.box([0, 0], [1, 1], periodic=[("left", "lid")]), "periodic: .*lid"),
        (lambda: Mesh.generate("hyper_bal"), "Did you mean 'hyper_ball'"),
        (lambda: Mesh.generate("hyper_ball", width=2), "no argument width"),
        (lambda: Mesh.generate("hyper_ball", [0, 0], 1, radius=2), "given twice"),
        (lambda: Mesh.read("none.msh"), "none.msh"),
        (
            lambda: Mesh.from_arrays([[0, 0], [1, 0], [0, 1]], [[1, 2, 3]]),
            "cells must hold indices",
        ),
        (lambda: Mesh.from_arrays(np.eye(2), [[0, 1]]), "cells must have the shape"),
        (Mesh, "Mesh.box"),
    ],
)
def test_bad_meshes_are_refused(make, message):
    with pytest.raises((steklov.Error, ValueError, TypeError), match=message):
        make()
