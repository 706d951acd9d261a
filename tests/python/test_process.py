"""How the package lives in a process: exceptions, threads, signals, deletion, BLAS and MPI."""

import gc
import itertools
import os
import signal
import threading
import time
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import steklov
from steklov import Mesh, Solver

SQUARE = Mesh.box([0, 0], [1, 1], 3)


@pytest.mark.parametrize("n_calls", [0, 5, 12, 30])
def test_a_callables_exception_arrives_unchanged(n_calls):
    """The later calls are the error estimate's, whose own failures are only warnings."""
    mine, calls = KeyError("mine"), itertools.count()

    def field(x):
        if next(calls) == n_calls:
            raise mine
        return 1 + x[0]

    with pytest.raises(KeyError) as caught:
        Solver(SQUARE, reaction=field).solve(source=field, dirichlet=1)
    assert caught.value is mine
    assert Solver(SQUARE, reaction=field).solve(source=field, dirichlet=1).relative_error(1) < 1e-12


def test_rounding_is_not_taken_for_a_sum_over_all_points():
    def rounded(x):
        x[0] -= 1  # It may also change its argument.
        return np.sin(np.pi * x[0]) * np.exp(np.pi * x[1]) + 1e-16 * (x.shape[1] > 1)

    u = Solver(SQUARE, nodes=14).solve(dirichlet=rounded)
    assert u.relative_error("-sin(pi*x)*exp(pi*y)") < 1e-10


def test_callables_run_in_their_callers_thread():
    def solve(k):
        threads = set()

        def c(x):
            threads.add(threading.get_ident())
            return k * k

        u = Solver(SQUARE, reaction=c, nodes=12).solve(dirichlet=f"exp({k}*x)")
        return threads == {threading.get_ident()} and u.relative_error(f"exp({k}*x)") < 1e-10

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(solve, np.linspace(1, 3, 12)))


def test_other_threads_run_during_a_solve():
    """With the GIL held, no other thread could ever see a factorization under way."""

    def is_factoring():
        phase, share = steklov._core.latest_progress()
        return phase == "factor" and share < 1

    def see_a_factorization(pool):
        build = pool.submit(Solver, Mesh.box([0] * 3, [1] * 3, 4), method="direct")
        seen = False
        while not build.done():
            seen |= is_factoring()
            time.sleep(0.001)
        assert build.result() and not is_factoring()
        return seen

    Solver(SQUARE)
    with ThreadPoolExecutor(1) as pool:
        assert any(see_a_factorization(pool) for _ in range(20))


@pytest.mark.parametrize("method", ["direct", "two-grid", "exchange"])
def test_a_solver_is_sound_after_interrupts(method):
    mesh = Mesh.open_box([-1, -1], [1, 1], wavenumber=25, digits=5)
    load = {"source": lambda x: np.exp(-50 * (x**2).sum(0))}
    right = Solver(mesh, reaction=-625, method=method).solve(**load)
    for delay in np.geomspace(0.001, 0.1, 8):
        solver = Solver(mesh, reaction=-625, method=method)
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(delay, os.kill, [os.getpid(), signal.SIGINT]).start()
            while True:
                solver.solve(**load)
        u = solver.solve(**load)
        assert u([0.5, 0.1]) == pytest.approx(right([0.5, 0.1]), rel=1e-4)
        assert u.estimated_error == pytest.approx(right.estimated_error, rel=0.5)


def test_the_program_ends_well_during_an_interrupted_factorization(script):
    done = script(
        """
        import os, signal, sys, threading, time, steklov

        def interrupt():
            while steklov._core.latest_progress()[0] != "factor":
                time.sleep(0.01)
            time.sleep(0.3)
            os.kill(os.getpid(), signal.SIGINT)

        threading.Thread(target=interrupt).start()
        try:
            steklov.Solver(steklov.Mesh.box([0] * 3, [1] * 3, 7), nodes=12, method="direct")
        except KeyboardInterrupt:
            print(steklov._core.latest_progress())
            sys.exit(7)
        """,
        status=7,
    )
    assert done.stdout.strip() == "('factor', 0.0)"


@pytest.mark.parametrize("order", list(itertools.permutations(["mesh", "solver", "u"])))
def test_any_order_of_deletion(order):
    held = {"mesh": Mesh.generate("hyper_ball", dim=2)}
    held["solver"] = Solver(held["mesh"], reaction=lambda x: 0 * x[0], nodes=14)
    held["u"] = held["solver"].solve(source=lambda x: 4)
    for name in order:
        del held[name]
        gc.collect()
        u = held["solver"].solve(source=4) if "solver" in held else held.get("u")
        if u:
            measured = u.measure(fluxes=0)
            assert measured.fluxes == pytest.approx([-4 * np.pi]) and measured.flux_errors < 1e-4


def test_an_iteration_keeps_no_earlier_solutions_and_cycles_are_freed():
    solver = Solver(SQUARE, estimate=False)
    u = solver.solve(source=1)
    first = weakref.ref(u)
    u = solver.solve(source=u)
    assert first() is None

    class Model:
        def reaction(self, x):
            return 1

    model = Model()
    model.solver = Solver(SQUARE, reaction=model.reaction)
    watched = weakref.ref(model.solver)
    del model
    gc.collect()
    assert watched() is None


@pytest.mark.parametrize("imports", ["steklov, scipy.linalg", "scipy.linalg, steklov"])
def test_it_lives_with_other_blas_and_exits_quietly(script, imports):
    done = script(f"""
        import {imports}, sys
        a = np.random.default_rng(0).normal(size=(300, 300))
        def c(x):
            return (scipy.linalg.inv(a) @ a).trace() / 300 + 0 * x[0]
        solver = steklov.Solver(steklov.Mesh.box([0, 0], [1, 1], 2), reaction=c)
        u = solver.solve(dirichlet="exp(x)")
        u.cycle = u
        assert u.relative_error("exp(x)") < 1e-10
        assert not {{"matplotlib", "pyvista", "mpi4py"}} & set(sys.modules)
    """)
    assert done.stdout + done.stderr == ""


def test_the_programs_signal_handlers_stay(script):
    script("""
        import os, signal, steklov
        heard = []
        signal.signal(signal.SIGTERM, lambda *_: heard.append(True))
        steklov.Solver(steklov.Mesh.box([0, 0], [1, 1], 2), convection=[1, 0])
        os.kill(os.getpid(), signal.SIGPIPE)
        os.kill(os.getpid(), signal.SIGTERM)
        assert heard
    """)


def test_children_of_fork_can_solve(script):
    script("""
        import multiprocessing, steklov
        def solve(k):
            solver = steklov.Solver(steklov.Mesh.box([0, 0], [1, 1], 4), reaction=k * k)
            return solver.solve(dirichlet=f"exp({k}*x)").relative_error(f"exp({k}*x)")
        solve(1)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            assert max(pool.map(solve, [1, 2, 3])) < 1e-9
    """)


def test_long_work_shows_a_bar(capsys, monkeypatch):
    monkeypatch.delenv("STEKLOV_PROGRESS")
    pauses = iter([1.1])
    Solver(SQUARE, reaction=lambda x: time.sleep(next(pauses, 0)) or 1)
    assert "steklov [" in capsys.readouterr().err


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_share_a_mesh_or_work_alone(script, ranks):
    with open("case.prm", "w") as file:
        file.write("subsection Mesh\nset Generator = hyper_ball\nend\n")
    done = script(
        """
        import gc, pytest, steklov
        from mpi4py import MPI
        from steklov import Mesh, Solver
        world = MPI.COMM_WORLD
        k = 1 + world.rank
        alone = Solver(Mesh.box([0, 0], [1, 1], 2), reaction=k * k, nodes=14)
        assert alone.solve(dirichlet=f"exp({k}*x)").relative_error(f"exp({k}*x)") < 1e-11

        for dim in (2, 3):
            mesh = Mesh.box([0] * dim, [1] * dim, 2, comm=world)
            solver = Solver(mesh, reaction=np.ones((4,) * dim))
            u = solver.solve(dirichlet=lambda x: np.exp(x[0]))
            assert u([0.9] * dim) == pytest.approx(np.exp(0.9), rel=1e-9)
            arguments = [{"source": 1}], [[0.3] * dim], [[0]]
            serial = Solver(Mesh.box([0] * dim, [1] * dim, 2), reaction=np.ones((4,) * dim))
            assert solver.misfit(*arguments)[1] == pytest.approx(serial.misfit(*arguments)[1])
        assert u.to_pyvista().volume == pytest.approx(1)

        # The ranks let go of this solver at different times.
        solver.cycle = solver
        del solver
        if world.rank == 0:
            gc.collect()

        def fails(x):
            return 1 / (world.rank != 1)
        with pytest.raises(ZeroDivisionError if world.rank == 1 else steklov.Error):
            Solver(mesh, reaction=fails)
        solver = Solver(mesh, reaction=lambda x: 1 + 0j if world.rank == 1 else 1)
        u = solver.solve(dirichlet="exp(x)")
        assert u.dtype is complex and u.relative_error("exp(x)") < 1e-9

        points = [[0, 0], [1, 0], [1, 1], [0, 1], [0.5, 0.5]]
        mesh = Mesh.from_arrays(points, [[4, i, (i + 1) % 4] for i in range(4)], comm=world)
        assert steklov.find_eigenmodes(mesh).values == pytest.approx([2 * np.pi**2])
        u = steklov.solve_adaptively(mesh, {"source": 1}, 1e-5)
        assert u([0.5, 0.5]) == pytest.approx(0.0736713533, rel=1e-5)
        u = steklov.TimeStepper(mesh, 0, 0.1).advance(3, source=1, dirichlet=lambda x, t: t)
        assert u([0.2, 0.2]) == pytest.approx(0.3)
        cs = np.linspace(1, 2, 20)
        results = steklov.sweep(
            mesh, cs, lambda c: {"reaction": c, "neumann": 0}, {"source": "1 + 0*x"}, 1e-8, means=0
        )
        assert [r.means[0] for r in results] == pytest.approx(1 / cs)
        assert steklov.run("case.prm", {"Equation/Source": 1}, comm=world)["ranks"] == world.size
        print("done")
        """,
        ranks,
    )
    assert done.stdout.count("done") == ranks
