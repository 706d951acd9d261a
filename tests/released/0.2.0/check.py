"""A user's script: runs the parameter files beside it, and reads the fields that they add."""

import cmath
import csv
import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
PROGRAM = Path(sys.argv[1]).resolve()

with tempfile.TemporaryDirectory() as folder:

    def run(*words):
        return json.loads(subprocess.check_output([PROGRAM, *words, "--json"], cwd=folder))

    runs = run(HERE / "waves.prm")["runs"]
    assert [(x["constant"], x["source"]) for x in runs] == [(4, 0), (4, 1), (5, 0), (5, 1)]
    assert runs[1]["position"] == [0.1, 0]
    far = (2 + 1j) * cmath.exp(0.25j * math.pi) / math.sqrt(32 * math.pi)
    assert abs(complex(*runs[0]["far_field"][0]) - far) < 1e-6
    last = list(csv.DictReader((Path(folder) / "table.csv").read_text().splitlines()))[-1]
    assert [last[key] for key in ("run", "constant", "source", "probe")] == ["3", "5", "1", "0"]
    assert abs(complex(float(last["u_real"]), float(last["u_imaginary"])) - cmath.exp(2.5j)) < 1e-6

    result = run(HERE / "modes.prm")
    assert abs(complex(*result["eigenvalues"][0]) - (1 + math.pi**2) / 2) < 1e-10
    assert result["eigenvalue_errors"][0] == result["estimated_error"] < 1e-10
    (mode,) = result["modes"]
    assert abs(complex(*mode["fluxes"][0]) / complex(*mode["integrals"][0]) + math.pi**2 / 2) < 1e-8
    assert result["seconds"]["estimate"] > 0 and (Path(folder) / result["file"]).exists()

    assert abs(run("--describe", HERE / "disc.geo")["volume"] - 4 * math.pi) < 1e-9
