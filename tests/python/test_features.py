"""The library's features through the package, against closed forms."""

from pathlib import Path

import numpy as np
import pytest
from scipy import special

import steklov
from steklov import Layer, Mesh, Solver

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
SQUARE = Mesh.box([0, 0], [1, 1], 2)


def free_field(k, r, dim):
    return 0.25j * special.hankel1(0, k * r) if dim == 2 else np.exp(1j * k * r) / (4 * np.pi * r)


@pytest.mark.parametrize("dim", [2, 3])
def test_many_sources_in_an_open_box(dim):
    mesh = Mesh.open_box([-1] * dim, [1] * dim, wavenumber=6, digits=5)
    sources, receivers = np.random.default_rng(1).uniform(-0.9, 0.9, (2, 3, dim))
    found = Solver(mesh, reaction=-36).record(sources, probes=receivers, far_field=np.eye(dim)[0])
    exact = free_field(6, np.linalg.norm(sources[:, None] - receivers, axis=2), dim)
    np.testing.assert_allclose(found.probes, exact, rtol=1e-3)
    assert np.abs(found.probes - exact).max() < 10 * found.probe_errors.max() < 1e-3
    size = 1 / (4 * np.pi) if dim == 3 else np.exp(0.25j * np.pi) / np.sqrt(48 * np.pi)
    np.testing.assert_allclose(found.far_field[:, 0], size * np.exp(-6j * sources[:, 0]), rtol=1e-3)


def test_an_open_box_iterates_only_until_it_has_its_digits():
    mesh = Mesh.open_box([-1, -1], [1, 1], wavenumber=30, digits=3)
    own, same, longer = (
        Solver(mesh, reaction=-900, method="exchange", **more).solve(points=[0.1, 0.2])
        for more in ({}, {"iteration_tolerance": 1e-4}, {"iteration_tolerance": 1e-6})
    )
    assert own.report["iterations"] == same.report["iterations"] < longer.report["iterations"]
    assert own([0.7, 0.2]) == pytest.approx(free_field(30, 0.6, 2), rel=3e-3)


def test_scattering_by_a_disc_in_a_round_layer():
    mesh = Mesh.generate("concentric_hyper_shells", [0, 0], 1, 3, 2, 0, 12)
    solver = Solver(mesh, reaction=-9, layer=Layer(1, 3, ball=([0, 0], 2)), nodes=20)
    n = np.arange(-20, 21)
    scattered = -(1j**n) * special.jv(n, 3) / special.hankel1(n, 3) * special.hankel1(n, 4.5)
    u = solver.solve(incident=[1, 0])
    assert u([1.5, 0]) == pytest.approx(np.exp(4.5j) + scattered.sum(), abs=1e-6)
    with pytest.warns(steklov.SteklovWarning, match="matched layer"):
        u([2.5, 0])


def test_a_patch_on_a_body_of_revolution():
    # The sphere r = 0.5, with a unit density, gives u = sin(k/2) exp(i k r) / (2 k r) outside.
    mesh = Mesh.box([-2, 0], [2, 2], [8, 4])
    layer = Layer(0.5, 4, box=([-1.5, -1], [1.5, 1.5]))
    solver = Solver(mesh, reaction=-16, axis="x", layer=layer, nodes=16)
    u = solver.solve(patch=["0.5*cos(pi*s)", "0.5*sin(pi*s)"], surface=lambda x: 1 + 0 * x[0])
    assert u([1.2, 0.5]) == pytest.approx(np.sin(2) * np.exp(5.2j) / 10.4, rel=1e-5)


def slab(k):
    """A slab with the index 2 fills the middle third of a duct."""
    reaction = f"-({k} * (abs(x - 1.5) < 0.5 ? 2 : 1))^2"
    return {"reaction": reaction, "ports": ["left", "right"], "neumann": [2, 3], "nodes": 16}


@pytest.mark.parametrize("tolerance", [0, 1e-7])
def test_a_sweep_gives_s_parameters(tolerance):
    ks = np.linspace(1, 3, 40)
    results = steklov.sweep(Mesh.box([0, 0], [3, 0.5], [3, 1]), ks, slab, tolerance=tolerance)
    found = np.array([result.s_parameters[1, 0] for result in results])
    exact = np.exp(2j * ks) / (np.cos(2 * ks) - 1.25j * np.sin(2 * ks))
    np.testing.assert_allclose(found, exact, atol=1e-6)
    assert (sum(result.is_solved for result in results) < 30) == (tolerance > 0)
    assert results[7].s_parameter_errors.max() < 1e-5
    assert [mode.port for mode in results[0].port_modes] == ["left", "right"]
    name = steklov.write_touchstone("slab.snp", ks, results)
    rows = np.loadtxt(name, comments=["!", "#"])
    assert name == "slab.s2p"
    np.testing.assert_allclose(rows[:, 3] - 1j * rows[:, 4], found, atol=1e-9)


def test_a_real_sweep_with_its_own_loads():
    cs = np.linspace(1, 9, 30)
    results = steklov.sweep(
        SQUARE,
        cs,
        lambda c: {"reaction": lambda x: c + 0 * x[0]},
        lambda c: {"dirichlet": f"exp(sqrt({c})*x)"},
        1e-7,
        probes=[0.5, 0.5],
    )
    assert results[3].probes.dtype == float
    np.testing.assert_allclose([r.probes[0] for r in results], np.exp(cs**0.5 / 2), rtol=1e-6)


def test_bloch_sides_give_diffraction_orders():
    mesh = Mesh.box([0, 0], [1, 1], 2, periodic=[(0, 1)])
    solver = Solver(mesh, reaction=-49, bloch=[2, 0], ports=["bottom", "top"], nodes=14)
    assert [mode.order for mode in solver.port_modes[:2]] == [(0,), (-1,)]
    assert abs(solver.record().s_parameters[2, 0]) == pytest.approx(1, abs=1e-9)
    assert abs(solver.solve(port_mode=0).measure().leaving[2]) == pytest.approx(1, abs=1e-9)


def test_adaptivity_leaves_the_mesh_alone():
    def exact(x):
        return np.hypot(*x) ** (2 / 3) * np.sin(
            2 / 3 * ((np.arctan2(x[1], x[0]) - np.pi / 2) % (2 * np.pi))
        )

    mesh = Mesh.generate("hyper_L", dim=2)
    u = steklov.solve_adaptively(mesh, {"dirichlet": exact}, 1e-5, {"probes": [-0.1, -0.1]})
    assert u.report["converged"] and u.report["cells"] > mesh.n_cells == 3
    assert u([-0.1, -0.1]) == pytest.approx(exact(np.array([-0.1, -0.1])), rel=1e-5)
    with pytest.warns(steklov.SteklovWarning):
        short = steklov.solve_adaptively(
            mesh, [{"dirichlet": exact}, {"source": 1j}], 1e-9, None, 2
        )
    assert [u.report["converged"] for u in short] == [False, False]


@pytest.mark.parametrize("dim", [2, 3])
def test_eigenmodes(dim):
    found = steklov.find_eigenmodes(Mesh.box([0] * dim, [np.pi] * dim, 2), 3, weight=2, nodes=12)
    np.testing.assert_allclose(found.values, np.array([0, 3, 3]) / 2 + dim / 2, rtol=1e-9)
    assert found.values.dtype == float and found.estimated_errors.max() < 1e-8
    assert found.modes[0].l2_norm() == pytest.approx(0.5**0.5)
    assert f"values[0] = {dim / 2:g}" in repr(found)


def test_time_steps_have_fourth_order():
    def error(n):
        stepper = steklov.TimeStepper(SQUARE, "sin(pi*x)*sin(pi*y)", 1 / n, "sdirk4", nodes=12)
        u = stepper.advance(
            n, source=lambda x, t: (2 * np.pi**2 - 1) * np.exp(-t) * np.prod(np.sin(np.pi * x), 0)
        )
        assert u.time == stepper.time == pytest.approx(1)
        return u.relative_error("exp(-t)*sin(pi*x)*sin(pi*y)")

    assert error(40) < error(20) / 10 < 1e-6


def test_a_failed_step_is_not_taken():
    stepper = steklov.TimeStepper(SQUARE, 0, 0.1, estimate=True)
    with pytest.raises(ValueError, match="dirichlet is not finite"):
        stepper.advance(5, dirichlet=lambda x, t: t if t < 0.3 else np.nan)
    with pytest.raises(steklov.Error, match="complex initial value"):
        stepper.advance(source=1j)
    u = stepper.advance(5, source=1, dirichlet="t")
    assert u([0.3, 0.3]) == pytest.approx(0.5) and u.estimated_error is not None


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("wrt", ["reaction", "diffusion", "source"])
@pytest.mark.parametrize("factor", [1, 1 + 0.3j])
def test_gradients_match_finite_differences(dim, wrt, factor):
    random = np.random.default_rng(3)
    values = factor * random.uniform(1, 1.1, (4,) * dim)
    # For a change of a that is not real, the gradient is only as accurate as the solution.
    phase = 1 if factor == 1 or wrt == "diffusion" else 1 - 2j
    change = phase * random.normal(size=values.shape)
    receivers = random.uniform(0.1, 0.9, (3, dim))
    solver = Solver(Mesh.box([0] * dim, [1] * dim, 3), nodes=7, estimate=False)

    def both(array):
        load = {"source": array if wrt == "source" else 1}
        solver.update(**({} if wrt == "source" else {wrt: array}))
        return solver.misfit([load], receivers, [[0.1, 0, 0]], wrt), solver.integral(load, "x", wrt)

    (_, of_misfit), (_, of_integral) = both(values)
    up, down = both(values + 1e-5 * change), both(values - 1e-5 * change)
    assert np.vdot(of_misfit, change).real == pytest.approx((up[0][0] - down[0][0]) / 2e-5, 1e-5)
    assert np.sum(of_integral * change) == pytest.approx((up[1][0] - down[1][0]) / 2e-5, 1e-5)


@pytest.mark.parametrize("wrt", ["reaction", "diffusion", "source"])
def test_the_gradient_for_an_array_in_one_material(wrt):
    points = [[x, y] for y in (0, 1) for x in (0, 0.5, 1)]
    mesh = Mesh.from_arrays(points, [[0, 1, 4, 3], [1, 2, 5, 4]], ["design", "air"])
    change = np.random.default_rng(4).normal(size=(3, 3))

    def integral(array):
        given = {"source": 1, wrt: {"design": array, "air": 2}}
        load = {"source": given.pop("source")}
        return Solver(mesh, estimate=False, **given).integral(load, "x", wrt)

    slope = (integral(1 + 1e-5 * change)[0] - integral(1 - 1e-5 * change)[0]) / 2e-5
    assert np.sum(integral(np.ones((3, 3)))[1] * change) == pytest.approx(slope, 1e-6)


def test_the_transposed_solve():
    solver = Solver(SQUARE, convection=[1, 2], nodes=16)
    forward = solver.solve(source="sin(pi*x)*sin(pi*y)")([0.3, 0.6])
    backward = solver.solve_transposed(points=[0.3, 0.6])
    weighted = backward.measure(integrals=["sin(pi*x)*sin(pi*y)"])
    assert weighted.integrals == pytest.approx([forward], rel=1e-6)
    assert weighted.integral_errors is None


def test_a_failed_update_leaves_the_solver_as_it_was():
    solver = Solver(SQUARE, reaction=1)
    with pytest.raises(steklov.Error, match="diffusion"):
        solver.update(diffusion=-1, reaction=5)
    assert solver.solve(dirichlet="exp(x)").relative_error("exp(x)") < 1e-10
    solver.update(nodes=14, reaction=4 + 0j)
    assert solver.statistics["nodes"] == 4 * 14**2
    assert solver.solve(dirichlet="exp(2*x)").relative_error("exp(2*x)") < 1e-12


def test_points_with_no_value():
    u = Solver(SQUARE).solve(points=[0.3, 0.3])
    for point in ([2, 0], [0.3, 0.3]):
        with pytest.raises(ValueError, match="fill"):
            u(point)
    assert np.isnan(u([[2, 0], [0.6, 0.6]], fill=np.nan)).tolist() == [True, False]
    with pytest.raises(ValueError, match=r"points must have the shape \(n, 2\)"):
        u(np.zeros((2, 5)))


def test_an_inaccurate_solution_warns_at_the_callers_line():
    with pytest.warns(steklov.SteklovWarning, match="error") as caught:
        Solver(SQUARE, reaction=-2000, nodes=6).solve(source=1)
    assert caught[0].filename == __file__


def test_a_problem_that_cannot_fit_is_predicted_and_refused():
    mesh = Mesh.box([0, 0, 0], [1, 1, 1], 12)
    assert steklov.predict(mesh, nodes=6)["cells"] == 12**3
    assert steklov.predict(mesh, nodes=30, memory_gb=0.1)["refusal"]
    with pytest.raises(steklov.TooLarge):
        Solver(mesh, nodes=30, memory_gb=0.1)


def test_parameter_files():
    Path("case.prm").write_text(
        "set Dimension = 2\nset Constants = k=1\n"
        "subsection Mesh\nset Generator = hyper_cube\nend\n"
        "subsection Equation\nset Reaction = -k^2\nend\n"
        "subsection Dirichlet\nset Value = sin(k*x)\nend\n"
    )
    settings = {"Constants": "k=3", "Discretization/Nodes": 16, "Output/Probes": [[0.5, 0.5]]}
    assert steklov.run("case.prm", settings)["probes"] == pytest.approx([np.sin(1.5)], rel=1e-10)
    with pytest.warns(steklov.SteklovWarning):
        assert steklov.run("case.prm", {"Constants": {"k": 40}})["warnings"]
    with pytest.raises(steklov.Error, match="outside") as caught:
        steklov.run("case.prm", {"Output/Probes": [[0.5, 0.5], [5, 5]]})
    assert caught.value.results["probes"][0] == pytest.approx(np.sin(0.5))
    with pytest.raises(steklov.Error, match="Nodse"):
        steklov.run("case.prm", {"Discretization/Nodse": 5})


@pytest.mark.parametrize("dim", [2, 3])
def test_pictures(dim):
    u = Solver(Mesh.generate("hyper_ball", dim=dim)).solve(dirichlet="x + 2*y*I")
    image = u.plot("imag", resolution=20).images[0].get_array()
    assert image.mask[0, 0] and image[15, 10] == pytest.approx(1.1, abs=1e-3)
    grid = u.to_pyvista()
    np.testing.assert_allclose(grid["u_real"], grid.points[:, 0], atol=1e-3)


def test_objects_print_usefully():
    solver = Solver(SQUARE)
    u = solver.solve(dirichlet="exp(x)*sin(y)")
    assert "4 cells" in repr(SQUARE) and "400 nodes" in repr(solver)
    assert "estimated error" in repr(u)
    assert "probes[0] = 0.79043908" in repr(u.measure(probes=[0.5, 0.5]))
