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
        text = subprocess.check_output(command, cwd=folder, text=True)
        print(text, flush=True)
        check(text)
        assert (Path(folder) / output).read_bytes().rstrip().endswith(b"</VTKFile>")


if __name__ == "__main__":
    main()
