"""Each way to give a coefficient or a datum, against closed forms."""

import numpy as np
import pytest

import steklov
from steklov import Grid, Mesh, Solver


def cube(dim, cells=2):
    return Mesh.box([0] * dim, [1] * dim, cells)


def on_grid(function, dim, n=9):
    return function(np.array(np.meshgrid(*[np.linspace(0, 1, n)] * dim, indexing="ij")))


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("scale", [1, 1 + 2j])
@pytest.mark.parametrize("kind", ["formula", "callable", "array", "grid", "dict", "solution"])
def test_each_kind_of_coefficient(dim, scale, kind):
    def c(x):
        return scale * (1 + x[0] + 2 * x[1])

    mesh = cube(dim)
    reaction = {
        "formula": lambda: "(1 + x + 2*y)" + ("" if scale == 1 else "*(1 + 2*I)"),
        "callable": lambda: c,
        "array": lambda: on_grid(c, dim),
        "grid": lambda: Grid(on_grid(lambda x: c(2 * x), dim), [0] * dim, [2] * dim),
        "dict": lambda: {0: c},
        "solution": lambda: Solver(cube(dim, 1)).solve(dirichlet=c),
    }[kind]()
    u = Solver(mesh, reaction=reaction, nodes=12).solve(
        source=lambda x: (c(x) + 1) * np.sin(x[0]), dirichlet="sin(x)"
    )
    assert u.dtype is type(scale * 1.0)
    assert u.relative_error("sin(x)") < 1e-11
    assert u(np.full(dim, 0.3)).dtype == u.dtype


@pytest.mark.parametrize("seed", range(6))
def test_random_matrices_and_flows(seed):
    random = np.random.default_rng(seed)
    dim = 2 + seed % 2
    root, b, k = (random.uniform(-1, 1, shape) for shape in ((dim, dim), dim, dim))
    a = root @ root.T + np.eye(dim)
    forms = [
        (a, b),
        ([[str(entry) + "+0*x" for entry in row] for row in a], [f"{e}+0*y" for e in b]),
        (lambda x: a[..., None] + 0 * x[0], lambda x: [b[0] + 0 * x[0], *b[1:]]),
    ]
    diffusion, convection = forms[seed // 2]
    solver = Solver(
        cube(dim), diffusion=diffusion, convection=convection, reaction=k @ a @ k - b @ k
    )
    u = solver.solve(dirichlet=lambda x: np.exp(k @ x))
    points = random.uniform(0, 1, (5, 4, dim))
    np.testing.assert_allclose(u(points), np.exp(points @ k), rtol=1e-9)
    np.testing.assert_allclose(u.gradient(points), np.exp(points @ k)[..., None] * k, atol=1e-7)


def test_a_diagonal_and_a_flux_source():
    solver = Solver(cube(2), diffusion=[2, "3"])
    u = solver.solve(flux=["-4*x", lambda x: -6 * x[1]], dirichlet="x^2 + y^2")
    assert u.relative_error("x^2 + y^2") < 1e-11


def test_conditions_by_name_and_normals():
    solver = Solver(cube(2), neumann=["left", 3], robin={"right": "1 + y"}, nodes=12)

    def exact(x):
        return np.exp(x[0]) * np.sin(x[1])

    def flux(x, normal):
        return np.exp(x[0]) * (normal[0] * np.sin(x[1]) + normal[1] * np.cos(x[1]))

    u = solver.solve(
        dirichlet={"bottom": exact},
        neumann={("left", "top"): flux},
        robin="(2 + y)*exp(x)*sin(y)*nx",
    )
    assert u.relative_error(exact) < 1e-11


def test_a_real_solver_takes_complex_loads():
    solver = Solver(cube(2), reaction=-4, nodes=12)
    wave = solver.solve(dirichlet=lambda x: np.exp(2j * x[0]))
    assert wave.relative_error("exp(2*I*x)") < 1e-11
    assert solver.solve(dirichlet="cos(2*x)").dtype is float


def test_a_changed_callable_is_not_factored_as_the_same():
    model = np.ones(4)
    solver = Solver(cube(2, 4), reaction=lambda x: model[(4 * x[0]).astype(int).clip(0, 3)])
    model[2] = 2
    assert solver.solve(dirichlet="exp(x)").relative_error("exp(x)") < 1e-11
    with pytest.raises(steklov.Error, match="reaction no longer gives"):
        solver.solve(dirichlet=1j)
    model[2] = 1
    assert solver.solve(dirichlet="I*exp(x)").relative_error("I*exp(x)") < 1e-11


def test_a_callable_that_is_complex_in_places():
    def c(x):
        return np.emath.sqrt(0.5 - x[0]) ** 4 * 1.0

    u = Solver(cube(2), reaction=c).solve(source=c, dirichlet=1)
    assert u.dtype is complex
    assert u.relative_error(1) < 1e-12


def test_a_thin_film_in_a_dict_is_found():
    film = {0: "abs(x - 0.5013) < 1e-4 ? 1e-4 : 1"}
    with pytest.warns(steklov.SteklovWarning):
        Solver(cube(2, 1), diffusion=film, neumann=[2, 3]).solve(dirichlet="x")


def test_solutions_are_fields_and_add_up():
    solver = Solver(cube(2), nodes=14)
    mode = "sin(pi*x)*sin(pi*y)"
    u = solver.solve(source=mode)
    by_callable = solver.solve(source=lambda x: u(x.T))
    total = np.float64(2 * np.pi**2) * (2 * solver.solve(source=u) - by_callable) + -u / 2
    assert total.l2_norm(u / 2) < 1e-12
    assert u.l2_norm() == pytest.approx(1 / (4 * np.pi**2), rel=1e-10)
    assert u.h1_seminorm() == pytest.approx(np.sqrt(2) / (4 * np.pi), rel=1e-10)


def test_a_grid_from_a_file():
    np.save("c.npy", on_grid(lambda x: x[0] + 2 * x[1], 2))
    u = Solver(cube(2)).solve(dirichlet=Grid.read("c.npy", [0, 0], [1, 1]))
    assert u.relative_error("x + 2*y") < 1e-12


@pytest.mark.parametrize(
    ("problem", "load", "message"),
    [
        ({"reaction": lambda x: x}, {}, r"reaction returned the shape \(2, "),
        ({"reaction": lambda x: None}, {}, "result of reaction must hold numbers"),
        ({"reaction": lambda x, y: x}, {}, "reaction must take x"),
        ({"reaction": np.nan}, {}, "reaction is not finite"),
        ({"reaction": np.ones(4)}, {}, r"reaction has the shape \(4,\)"),
        ({"reaction": [[1, 1], [1, np.inf]]}, {}, r"reaction is not finite.*\(1, 1\)"),
        ({"reaction": "k^2"}, {}, "reaction: the formula"),
        ({"reaction": {"steel": 1}}, {}, "reaction: .*steel"),
        ({"reaction": {}}, {}, "reaction has no value for the material 0"),
        ({"reaction": Grid(np.ones((4, 4)), [0, 0], [0.5, 1])}, {}, "reaction: .*not cover"),
        ({"convection": 1}, {}, "convection is a vector"),
        ({"convection": lambda x: x[0]}, {}, "convection returned the shape"),
        ({"diffusion": [[1, 0], [1]]}, {}, "row of diffusion"),
        ({"raection": 1}, {}, "Did you mean 'reaction'"),
        ({"nodes": 3}, {}, "nodes must be from 4"),
        ({"method": "fast"}, {}, "method must be one of"),
        ({"neumann": "lid"}, {}, "neumann: .*lid"),
        ({"neumann": {"top": 1}}, {}, "neumann takes a list of names"),
        ({}, {"source": lambda x: np.where(x[0] > 0.5, np.nan, 1)}, "source is not finite.*at x"),
        ({"diffusion": lambda x: 9 if np.linalg.norm(x) < 0.5 else 1}, {}, "diffusion .*axis=0"),
        ({}, {"source": lambda x: x[0] * np.sum(x**2)}, "source .*axis=0"),
        ({}, {"source": "x**2"}, r"A power is written \^"),
        ({}, {"source": "1 + 2j"}, "The imaginary unit is I"),
        ({"layer": steklov.Layer(0.1, 1, ball=0.5)}, {}, r"a ball \(centre, radius\)"),
        ({}, {"neumann": 1}, "neumann is given, but no boundary"),
        ({"neumann": "top"}, {"dirichlet": {"top": 1}}, "dirichlet names .*another condition"),
        ({}, {"dirichlet": {"top": 1}}, "no value for the boundary 0 'left'"),
        ({}, {"points": [[0.5, 0.5, 0.5]]}, r"points must have the shape \(n, 2\)"),
        ({}, {"points": [0.5, 0.5], "amplitudes": [1, 2]}, "amplitudes must have the shape"),
        ({}, {"incident": [1, 0]}, "incident needs a wavenumber"),
        ({}, {"surface": 1}, "surface is either"),
    ],
)
def test_bad_input_names_its_argument(problem, load, message):
    with pytest.raises((steklov.Error, ValueError, TypeError), match=message):
        Solver(cube(2), **problem).solve(**load)
