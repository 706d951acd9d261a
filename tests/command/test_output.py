"""Output files, and time series."""

import json
import math
import subprocess
import time
import xml.etree.ElementTree as ET
from concurrent.futures import ThreadPoolExecutor

from harness import CommandTest, quadratic

HEAT = [
    "Discretization/Nodes=10",
    "Time/Initial value=sin(pi*x)*sin(pi*y)",
    "Equation/Exact solution=exp(-2*pi^2*t)*sin(pi*x)*sin(pi*y)",
]


class Output(CommandTest):
    def piece(self, name):
        return ET.parse(self.directory / name).find(".//Piece")

    def series(self, name):
        entries = ET.parse(self.directory / name).iter("DataSet")
        return [(float(entry.get("timestep")), entry.get("file")) for entry in entries]

    def test_curved_and_subdivided_cells(self):
        for settings, n_cells in (
            ([], 4),
            (["Output/Cells=Subdivided"], 4 * 25),
            (["Output/Cells=subdivided", "Output/Subdivisions=2"], 4 * 4),
        ):
            result = self.solve(*quadratic(2), "Output/File=résumé 1.VTU", *settings)
            self.assertEqual(int(self.piece(result["file"]).get("NumberOfCells")), n_cells)

    def test_complex_fields(self):
        self.solve("Dirichlet/Value imaginary=1", "Output/File=u.vtu")
        names = {array.get("Name") for array in self.piece("u.vtu").find("PointData")}
        self.assertLessEqual({"u_real", "u_imaginary", "u_magnitude"}, names)

    def test_the_runs_of_a_sweep_go_side_by_side(self):
        def run(n):
            return self.solve(f"Dirichlet/Value={n}", "Output/Probes=0.3,0.4")["probes"][0]

        with ThreadPoolExecutor(8) as pool:
            for n, value in enumerate(pool.map(run, range(48))):
                self.assertAlmostEqual(value, n, delta=1e-10)

    def test_orders_in_time(self):
        for scheme, order in (("crank-nicolson", 2), ("SDIRK4", 4)):
            settings = [*HEAT, "Time/End=0.1", f"Time/Scheme={scheme}"]
            coarse, fine = (self.solve(*settings, f"Time/Step={h}")["error"] for h in (0.02, 0.01))
            self.assertAlmostEqual(math.log2(coarse / fine), order, delta=0.15)

    def test_time_dependent_complex_data(self):
        result = self.solve(
            "Time/End=1",
            "Time/Initial value imaginary=x",
            "Equation/Source=x*x-2*t",
            *(f"{key}=t*x*x" for key in ("Equation/Exact solution", "Dirichlet/Value")),
            *(f"{key} imaginary=x" for key in ("Equation/Exact solution", "Dirichlet/Value")),
        )
        self.assertLess(result["error"], 1e-10)

    def test_series(self):
        name = 'a&b "c".vtu'
        result = self.solve(
            *HEAT, "Time/End=0.1", "Time/Step=0.021", "Output/Interval=2", f"Output/File={name}"
        )
        self.assertEqual(result["time"], {"end": 0.1, "step": 0.02, "steps": 5})
        series = self.series(result["file"])
        self.assertEqual([entry[0] for entry in series], [0, 0.04, 0.08, 0.1])
        for _, file in series:
            self.assertEqual(self.piece(file).get("NumberOfCells"), "4")

    def test_killed_run_shows_progress_and_leaves_a_readable_series(self):
        settings = [*HEAT, "Time/End=1", "Time/Step=1e-7", "Output/Interval=20"]
        with subprocess.Popen(
            self.command(self.square, settings), cwd=self.directory, stderr=subprocess.PIPE
        ) as process:
            try:
                self.assertTrue(any(b"time step" in line for line in process.stderr))
                while process.poll() is None and len(list(self.directory.glob("*.vtu"))) < 3:
                    time.sleep(0.01)
            finally:
                process.kill()
        series = self.series("solution.pvd")
        self.assertGreaterEqual(len(series), 2)
        for _, file in series:
            self.assertEqual(self.piece(file).get("NumberOfCells"), "4")

    def test_probes_that_were_typed_on_a_circle(self):
        points = [(round(math.cos(n), 4), round(math.sin(n), 4)) for n in range(12)]
        disc = ["Mesh/Generator=hyper_ball", "Mesh/Arguments=", "Discretization/Nodes=16"]
        probes = "Output/Probes=" + "; ".join(f"{x},{y}" for x, y in points)
        result = self.solve(*disc, "Dirichlet/Value=x*y", probes)
        for probe, (x, y) in zip(result["probes"], points, strict=True):
            self.assertAlmostEqual(probe, x * y, delta=1e-9)

    def test_a_probe_outside_costs_nothing_else(self):
        for more, name in (([], "u.vtu"), (["Time/End=0.2", "Time/Initial value=2"], "u.pvd")):
            settings = ["Dirichlet/Value=2", "Output/File=u.vtu", "Output/Probes=1.01,0.5; 1,1"]
            result = self.launch([*self.command(self.square, [*settings, *more]), "--json"])
            self.assertEqual(result.returncode, 1)
            self.assertIn("Output/Probes", result.stderr)
            self.assertIn("(1.01, 0.5) lies outside", result.stderr)
            outside, inside = json.loads(result.stdout)["probes"]
            self.assertIsNone(outside)
            self.assertAlmostEqual(inside, 2, delta=1e-12)
            self.assertTrue((self.directory / name).is_file())
