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
BESSEL_J0_OF_2 = 0.22389077914123567

with tempfile.TemporaryDirectory() as folder:

    def run(*words):
        return json.loads(subprocess.check_output([PROGRAM, *words, "--json"], cwd=folder))

    result = run(HERE / "duct.prm")
    assert result["solves"] == sum(not own.get("interpolated") for own in result["runs"]) < 30
    for own in result["runs"]:
        k = 2 * math.pi * own["constant"] / 340
        assert abs(own["port_modes"][1]["wavenumber"] - k) < 1e-6
        assert own["port_modes"][1]["port"] == 3
        assert abs(complex(*own["s_parameters"][1][0]) - cmath.exp(1j * k)) < 1e-6
        assert own["s_parameter_errors"][1][0] + own["estimated_error"] < 1e-5
        mode = own["modes"][0]
        ratio = complex(*mode["fluxes"][0]) / complex(*mode["means"][0])
        assert abs(ratio - 0.25j * math.pi * k) < 1e-5
        assert mode["flux_errors"][0] + mode["mean_errors"][0] + mode["integral_errors"][0] < 1e-4
    assert (Path(folder) / result["touchstone_file"]).exists() and result["seconds"]["mesh"] > 0
    row = next(csv.DictReader((Path(folder) / "duct.csv").read_text().splitlines()))
    assert {"mode", "flux_out_real", "flux_out_error", "mean_out_real", "s_real"} <= set(row)

    result = run(HERE / "ring.prm")
    size = 0.4 * math.pi * BESSEL_J0_OF_2 / math.sqrt(80 * math.pi)
    assert abs(math.hypot(*result["far_field"][0]) - size) < 1e-6
    assert result["far_field_errors"][0] + result["probe_errors"][0] < 1e-4
    assert result["method"] == "exchange" and result["iteration_error"] < 1e-8
    assert set(result["open_box"]) >= {"cells", "nodes", "thickness", "reflection"}
    assert (Path(folder) / result["grid_file"]).exists()

    result = run(HERE / "ring.prm", "--dry-run")
    assert result["dry_run"] and 0 < result["peak_mb"] < result["available_mb"]
