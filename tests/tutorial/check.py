"""Runs a step of the tutorial at a small size, and holds the numbers it prints to theory."""

import argparse
import math
import re
import shutil
import subprocess
import tempfile
from itertools import pairwise
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"


def number(word):
    return math.nan if word == "-" else float(word)


def tables(text):
    """Each run of lines that hold only numbers, as a list of rows."""
    runs = re.findall(r"(?:^[ 0-9.e+-]*\d[ 0-9.e+-]*\n)+", text, flags=re.MULTILINE)
    return [[list(map(number, line.split())) for line in run.splitlines()] for run in runs]


def value(text, name):
    return float(re.search(re.escape(name) + r" *= (\S+)", text)[1])


def falls(rows, column, factor):
    return len(rows) > 1 and all(a[column] > factor * b[column] for a, b in pairwise(rows))


def step_1(text):
    assert abs(value(text, "u(-0.3, 1.2, 1.5)") - 1 / (4 * math.pi * math.sqrt(3.78))) < 1e-11
    in_h, in_p = tables(text)
    assert in_h[-1][3] > 3 and in_h[-1][5] > 5.5, "the orders are p - 2 and p"
    assert falls(in_p[:-1], 2, 100) and falls(in_p[:-1], 3, 100)


def step_2(text):
    in_p, in_k = tables(text)
    assert falls(in_p, 2, 20) and in_p[-1][1] < 1e-11 and in_p[-1][2] < 1e-8
    # At 10 nodes a wavelength, the paper's family has a discretization error of 3e-6.
    assert len(in_k) == 2 and all(row[-1] < 1e-7 and row[-2] < 1e-5 for row in in_k)
    assert value(text, "32 right-hand sides") < 1e-7


def step_3(text):
    (rows,) = tables(text)
    # From an independent computation on one leaf of 140 nodes a direction.
    assert math.dist(rows[-1][1:4], (0.1288937907, -0.1496743461, -0.0237724406)) < 1e-7
    assert 0 < rows[0][4] < 1e-4


def step_4(text):
    wavy, annulus = tables(text)
    assert wavy[0][2] < 4e-4 and annulus[0][2] < 1e-6
    assert wavy[0][1] < 2 * 1.64e-3 and annulus[0][1] < 1e-5


def step_5(text):
    (rows,) = tables(text)
    assert [row[0] for row in rows] == list(range(6))
    for t, mass, centre in rows:
        # The flow rests at z = 0. Its shear thins the drop there a little more than diffusion does.
        diffused = (0.002 / (0.002 + 4e-4 * t)) ** 1.5
        assert abs(mass - 1) < 3e-3 and 0.85 * diffused < centre < 1.001 * diffused


def step_6(text):
    (rows,) = tables(text)
    assert 0 < math.dist(rows[0][1:], rows[1][1:]) < 2e-6
    # On the lens's axis the phase is about k times the integral of the index less one.
    path = sum(math.sqrt(1 + math.exp(-25 * (i / 1000) ** 2)) - 1 for i in range(1000)) / 1000
    assert abs(math.atan2(rows[1][2], rows[1][1]) - 40 * path) < 0.2
    assert rows[1][3] > 2, "the lens focuses"


def step_7(text):
    assert value(text, "cells") > value(text, "cells read") == 16
    assert value(text, "error of u") < 1e-4 and value(text, "estimated error") < 1e-4
    assert value(text, "u_h against u") < 1e-4 and value(text, "error of w") < 1e-5


def step_8(text):
    def charge(y, z):
        return 0.05 / (4 * math.pi * math.hypot(0.05, y, z) ** 3)

    n = 500
    points = [0.05 + (i + 0.5) / n for i in range(n)]
    flux = sum(charge(y, z) for y in points for z in points) / n**2
    assert abs(value(text, "flux at x = 0") - flux) < 1e-5
    assert abs(value(text, "0.9)") - 1 / (4 * math.pi * math.hypot(0.75, 0.85, 0.95))) < 1e-8
    assert value(text, "error") < 1e-6


def step_9(text):
    scherk, film = tables(text)
    assert len(scherk) <= 6 and scherk[-1][3] < 1e-10
    assert film[0][1] < 1 and film[-1][1] == 1 and film[-1][2] < 1e-8, "damped, then quadratic"
    assert falls(film[:8], 3, 1) and film[-1][2] < film[-2][2] ** 1.3


def step_10(text):
    ((there, back),) = tables(text)
    assert math.dist(there, (0, 0)) > 0 and math.dist(there, back) < 1e-9
    assert value(text, "estimated error") < 1e-4


def step_11(text):
    assert abs(value(text, "scattered power") / value(text, "missing ahead") - 1) < 1e-8
    assert value(text, "reciprocity") < 1e-9
    # A large obstacle takes about twice its width out of the wave.
    assert 4 < value(text, "scattered power") < 5.5


def step_12(text):
    (rows,) = tables(text)
    assert all(after < 0.01 * before for _, before, after, _ in rows)
    assert falls(rows, 3, 2) and rows[-1][3] < 0.03


def step_13(text):
    def at_skin(n):
        """The answer at r = 2 to cos(n phi) at r = 1. It carries u and r a u' inwards."""
        u, flux = 1, -2 * 3
        for a, s in ((0.5, math.log(1.5 / 2)), (40, math.log(1 / 1.5))):
            c, sinh = math.cosh(n * s), math.sinh(n * s) / n if n else s
            u, flux = c * u + sinh * flux / a, a * n * n * sinh * u + c * flux
        return 1 / u

    (rows,) = tables(text)
    heat = math.pi / 2 * 2 * 3 * 80 * at_skin(0)
    assert all(abs(x - heat) < 2e-8 for x in (*rows[-1][1:3], value(text, "exact heat")))
    assert abs(rows[-1][3] - 20 - 80 * at_skin(0) - 30 * at_skin(2)) < 1e-9
    assert falls(rows, 4, 20)


def step_14(text):
    (rows,) = tables(text)
    assert abs(rows[-1][1] * math.acosh(0.93 / 0.6) / (2 * math.pi) - 1) < 1e-10
    assert rows[-1][3] > 1e-3 and rows[-1][4] > 1e-7, "polynomial shapes limit the digits"


def step_15(text):
    spectral, elements = tables(text)
    assert falls(spectral[:3], 2, 100) and spectral[-1][2] < 1e-12
    assert falls(elements, 2, 6), "the order is 3"


STEPS = {
    1: (step_1, "2", "poisson.vtu"),
    2: (step_2, "3", "helmholtz.vtu"),
    3: (step_3, "16", "gravity.vtu"),
    4: (step_4, "10", "annulus.vtu"),
    5: (step_5, "10", "contaminant-50.vtu"),
    6: (step_6, "20", "scattered.vtu"),
    7: (step_7, "4", "plate.vtu"),
    8: (step_8, "8", "charge.vtu"),
    9: (step_9, "12", "film.vtu"),
    10: (step_10, "24", "shot.vtu"),
    11: (step_11, "24", "total.vtu"),
    12: (step_12, "3", "media.txt"),
    13: (step_13, "12", "pipe.vtu"),
    14: (step_14, "12", "cable.vtu"),
    15: (step_15, "4", "disc.vtu"),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("step", type=int, choices=STEPS)
    parser.add_argument("program")
    parser.add_argument("--mpiexec", help="run on two ranks with this launcher")
    arguments = parser.parse_args()
    check, size, output = STEPS[arguments.step]
    command = [arguments.program, size]
    if arguments.mpiexec:
        command = [arguments.mpiexec, "-n", "2", *command]
        output = output.replace(".vtu", ".pvtu")

    with tempfile.TemporaryDirectory() as folder:
        shutil.copy(EXAMPLES / "step-7" / "plate.msh", folder)
        shutil.copy(EXAMPLES / "step-14" / "cable.geo", folder)
        text = subprocess.check_output(command, cwd=folder, text=True)
        print(text, flush=True)
        check(text)
        written = (Path(folder) / output).read_bytes().rstrip()
        assert written.endswith(b"</VTKFile>") if output.endswith("vtu") else written


if __name__ == "__main__":
    main()
