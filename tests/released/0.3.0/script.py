"""A user's script that names every part of the Python package."""

import os
import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from numpy.testing import assert_allclose as near

import steklov

HERE = Path(__file__).resolve().parent
folder = tempfile.TemporaryDirectory()
os.chdir(folder.name)
plt.switch_backend("agg")
warnings.simplefilter("error", steklov.SteklovWarning)
assert issubclass(steklov.TooLarge, steklov.Error) and steklov.__version__

mesh = steklov.Mesh.box(lower=[0, 0], upper=[1, 1], cells=[1, [0.5]], refinements=1, comm=None)
assert (mesh.dim, mesh.n_cells, mesh.materials, mesh.boundaries[0]) == (2, 8, [0], "left")
np.save("c.npy", np.ones((4, 4)))
grid = steklov.Grid.read(path="c.npy", first=mesh.bounds[0], last=mesh.bounds[1], shape=[4, 4])
problem = steklov.Problem(
    diffusion=[[1, 0], [0, "1"]],
    convection=lambda x: 0 * x,
    reaction=steklov.Grid(values=grid.values, first=grid.first, last=grid.last),
    neumann=["bottom", "top"],
    robin={"right": 1},
    nodes=10,
    method="direct",
    family="legendre",
    estimate=True,
    device="cpu",
    memory_gb=1,
    iteration_tolerance=0,
    expected_loads=2,
)
load = steklov.Load(source=0, flux=[0, 0], dirichlet=1, neumann=0, robin=2 * np.e)
outputs = steklov.Outputs(probes=[[0.5, 0.5]], fluxes=["right"], means=["right"], integrals=[1])
assert {"cells", "method", "gb", "seconds", "refusal"} <= set(steklov.predict(mesh, **problem))
solver = steklov.Solver(mesh, **problem)
assert solver.mesh is mesh and solver.statistics["cells"] == 8
u = solver.solve(**load)
assert u.mesh is mesh and u.dtype is float and u.report["method"] == "direct"
near([u([0.5, 0.5], fill=0), u.gradient([0.5, 0.5])[0]], np.exp(0.5))
near([u.l2_norm(reference=0), u.h1_seminorm()], np.sqrt((np.e**2 - 1) / 2))
assert u.relative_error(exact="exp(x)") + u.estimated_error + (2 * u - u / 1 + -u).l2_norm() < 1e-9
adapted = steklov.solve_adaptively(
    mesh, load, tolerance=1e-9, outputs=outputs, max_cycles=3, **problem
)
assert adapted.report["converged"]
for found in (
    u.measure(**outputs),
    solver.record(loads=load, **outputs),
    adapted.measure(**outputs),
):
    near(
        np.r_[found.probes, found.fluxes, found.means, found.integrals],
        [np.e**0.5, np.e, np.e, np.e - 1],
    )
    assert found.probe_errors + found.flux_errors + found.mean_errors + found.integral_errors < 1e-8
u.write_vtu(path="u.vtu", name="v", high_order=False, subdivisions=2, double_precision=True)
assert (
    u.plot(part="abs", resolution=10, ax=plt.gca()).images and u.to_pyvista(subdivisions=2).n_cells
)

value, slopes = solver.misfit(loads=[load], receivers=[[0.5, 0.5]], data=[[0]], wrt="reaction")
near(value, np.e / 2)
_, slopes = solver.integral(load={"source": 1}, weight=1, wrt="source", grid=np.ones((4, 4)))
near(slopes.sum(), solver.solve_transposed(source=1).measure(integrals=[1]).integrals)
solver.update(reaction=0)
near(solver.solve_many(loads=[{"robin": 2}])[0]([0.5, 0.5]), 0.5)

ball = steklov.Mesh.generate("hyper_ball", [0, 0], radius=1, dim=2)
modes = steklov.find_eigenmodes(ball, count=1, near=0, weight=1, nodes=16)
assert isinstance(modes, steklov.Eigenmodes) and modes.estimated_errors < 1e-7 and modes.modes
near(modes.values, 2.404825557695773**2)
stepper = steklov.TimeStepper(ball, initial=1, step=0.1, scheme="sdirk4", start=1)
near(
    [stepper.advance(steps=2, source=1, dirichlet="t")([0, 0]), stepper.solution.time], stepper.time
)

square = steklov.Mesh.from_arrays(
    points=[[0, 0], [1, 0], [1, 1], [0, 1]],
    cells=[[0, 1, 2], [0, 2, 3]],
    materials=["a", "b"],
    boundaries={"cut": [[0, 2]]},
    simplices="cut",
    round={},
)
steklov.Solver(square, inner_faces=["cut"]).solve(surface={"cut": 0})
near(steklov.Solver(square, inner_boundaries=["cut"]).solve(dirichlet=1)([0.7, 0.2]), 1)

space = steklov.Mesh.open_box([-1, -1], [1, 1], wavenumber=10, digits=6, source=0)
u = steklov.Solver(space, reaction=-100).solve(points=[[0, 0]], amplitudes=[2])
found = u.measure(far_field=[[1, 0]], wavenumber=10)
near(abs(found.far_field) + found.far_field_errors, 2 / np.sqrt(80 * np.pi), 1e-4)
layer = steklov.Layer(thickness=1, wavenumber=3, box=([-1, -1], [1, 1]), ball=None, reflection=1e-8)
solver = steklov.Solver(steklov.Mesh.box([-2, -2], [2, 2], 4), reaction=-9, layer=layer, nodes=16)
u = solver.solve(incident=[1, 0], wavenumber=3, patch=["s - 0.5", "0.5"], surface=0)
near(u([0, -0.9]), 1)
cell = steklov.Mesh.box([0, 0], [1, 1], periodic=[(0, 1)], map=["x", "y/2"])
(mode, _) = steklov.Solver(cell, reaction=-4, bloch=[1, 0], ports=[2, 3]).port_modes
assert isinstance(mode, steklov.PortMode) and (mode.port, mode.order) == ("bottom", (0,))
near(mode.wavenumber, np.sqrt(3))

duct = steklov.Mesh.read(HERE / "duct.geo", size=0.5)
guide = {"axis": "x", "azimuthal_order": 0, "neumann": "wall", "ports": ["in", "out"]}
ks = np.linspace(1, 2, 20)
results = steklov.sweep(
    duct, values=ks, problem=lambda k: {"reaction": -(k**2), **guide}, tolerance=1e-8
)
last = results[-1]
assert isinstance(last, steklov.Measurements) and last.is_solved and len(last.port_modes) == 2
near(last.s_parameters[1, 0] + last.s_parameter_errors[1, 0], np.exp(2j), 1e-6)
found = steklov.Solver(duct, reaction=-4, **guide).solve(port_mode=0).measure()
near(found.leaving[1] + found.leaving_errors[1] + found.estimated_error, np.exp(2j), 1e-6)
assert steklov.write_touchstone(path="duct.snp", frequencies=ks, results=results) == "duct.s2p"
assert steklov.run(HERE / "ring.prm", settings={"Solver/Tolerance": 0}, dry_run=True)["dry_run"]
