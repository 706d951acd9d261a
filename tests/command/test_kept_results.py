"""The table of results: what it holds, and that no finished work and no input is lost."""

import csv
import math
import signal
import subprocess
import time

from harness import CommandTest, exact

HEAT = ["Time/Initial value=sin(pi*x)*sin(pi*y)", "Time/Scheme=sdirk4", "Time/Step=0.01"]
HEAT += ["Discretization/Nodes=10", "Output/Probes=0.5,0.5"]
TABLE = "Output/Table=t.csv"


class Results(CommandTest):
    def table(self, name="t.csv"):
        with open(self.directory / name) as file:
            return list(csv.DictReader(file))

    def test_it_holds_every_number(self):
        waves = ["Mesh/Arguments=4 : -1 : 1 : true", "Equation/Reaction=-16", "Output/Far field=2"]
        waves += ["Matched layer/Thickness=0.5", "Matched layer/Wavenumber=4"]
        waves += ["Point sources/Positions=0,0.1; 0.1,0", "Point sources/Separate=true"]
        outputs = ["Output/Fluxes=1", "Output/Integrals=1; x", "Output/Probes=0.3,0; 0,0.3"]
        for ranks in (1, 2):
            runs = self.solve(*waves, *outputs, TABLE, ranks=ranks)["runs"]
            rows = self.table()
            self.assertEqual(
                list(rows[0])[:7], ["run", "source", "probe", "x", "y", "u_real", "u_imaginary"]
            )
            for run, row in zip(runs, rows[::2], strict=True):
                for column, values, errors, k in (
                    ("flux_1", "fluxes", "flux_errors", 0),
                    ("integral_1", "integrals", "integral_errors", 1),
                    ("far_field_1", "far_field", "far_field_errors", 1),
                ):
                    own = [
                        float(row[f"{column}_{part}"]) for part in ("real", "imaginary", "error")
                    ]
                    self.assertEqual(own, [*run[values][k], run[errors][k]])

    def test_eigenvalues_need_no_probe(self):
        self.solve("Dimension=3", "Eigenmodes/Count=2", "Discretization/Nodes=8", TABLE)
        for row, n in zip(self.table(), (3, 6), strict=True):
            error = abs(float(row["eigenvalue"]) - n * math.pi**2)
            self.assertLess(error, min(1e-4, 3 * float(row["eigenvalue_error"])))

    def test_a_name_stays_text(self):
        script = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0,0,0,1,1}; Physical Surface(1) = {1};'
        mesh = self.gmsh(script + 'Physical Curve("=a;b") = {2};')
        self.solve(f"Mesh/File={mesh}", *exact("x"), 'Output/Fluxes="=a;b"', TABLE)
        self.assertAlmostEqual(float(self.table()[0]["flux_=a;b"]), 1, 10)

    def test_each_time_step_has_a_row(self):
        for ranks in (1, 2):
            self.solve(*HEAT, "Time/End=0.1", "Output/Fluxes=0", TABLE, ranks=ranks)
            self.assertEqual([int(row["step"]) for row in self.table()], list(range(11)))
            for row in self.table():
                decay = math.exp(-2 * math.pi**2 * float(row["time"]))
                self.assertAlmostEqual(float(row["u"]), decay, 4)
                self.assertAlmostEqual(float(row["flux_0"]), -2 * decay, 4)

    def test_a_sweep_of_the_end_starts_at_the_initial_value(self):
        sweep = ["Constants=s=1, e=s/10", "Sweep/Constant=s", "Sweep/Values=0, 0.2", "Time/End=e"]
        first, second = self.solve(*HEAT, *sweep, TABLE)["runs"]
        self.assertAlmostEqual(first["probes"][0], 1, 8)
        self.assertAlmostEqual(second["probes"][0], math.exp(-0.04 * math.pi**2), 5)
        self.assertEqual(
            [row["run"] + row["step"] for row in self.table()], ["00", "10", "11", "12"]
        )

    def test_a_sweep_follows_its_constant_through_a_grid(self):
        self.write("h.csv", "1,1\n1.5,1.5\n2,2")
        sweep = ["Constants=s=1, w=2*s", "Sweep/Constant=s", "Sweep/Values=0.5, 1, 2"]
        shape = ["Data/Grids=h : h.csv : 0,0 : w,1", "Mesh/Map=x; y*h(x,0)", "Dirichlet/Value=1"]
        result = self.solve(*sweep, *shape, "Output/Integrals=1")
        self.assertEqual([round(r["integrals"][0], 9) for r in result["runs"]], [1.5, 1.25, 1.125])
        self.assertEqual(result["warnings"], [])

    def test_a_failed_run_leaves_a_good_table(self):
        self.solve(*HEAT, "Time/End=0.02", TABLE)
        good = self.table()
        sweep = ["Constants=s=1", "Sweep/Constant=s", "Sweep/Values=1,2", "Equation/Source=s"]
        self.refuse([*sweep, "Neumann/Ids=7", "Output/Probes=0,0", TABLE], "No value")
        late = [*HEAT, "Time/End=0.1", "Equation/Source=sqrt(0.055-t)", "Output/File=", TABLE]
        result = self.launch(self.command(self.square, late))
        self.assertEqual(result.returncode, 1)
        self.assertIn("t.failed.csv", result.stderr)
        self.assertEqual(self.table(), good)
        self.assertEqual(len(self.table("t.failed.csv")), 6)

    def test_no_output_replaces_an_input(self):
        self.solve(*exact("x"), "Output/File=u-0001.vtu", "Output/Cells=subdivided")
        self.solve(*exact("x"), "Output/Grid=g-0000.npy : 0,0 : 1,1 : 3,3")
        sweep = ["Constants=s=1", "Sweep/Constant=s", "Sweep/Values=1,2", "Dirichlet/Value=s"]
        mesh, grid = "Mesh/File=u-0001.vtu", "Data/Grids=g : g-0000.npy : 0,0 : 1,1"
        self.refuse([mesh, "Output/File=./u-0001.vtu"], "overwrite the file of Mesh/File")
        self.refuse([mesh, *sweep, "Output/File=u.vtu"], "overwrite the file of Mesh/File")
        self.refuse([grid, *sweep, "Output/Grid=g.npy : 0,0 : 1,1 : 2,2"], "Data/Grids")
        before = (
            (self.directory / "u-0001.vtu").rename(self.directory / "solution.vtu").read_bytes()
        )
        result = self.launch(self.command(self.square, ["Mesh/File=solution.vtu", *exact("x")]))
        self.assertIn("solution.vtu is not written", result.stderr)
        self.assertEqual((self.directory / "solution.vtu").read_bytes(), before)

    def test_a_signal_keeps_what_is_finished(self):
        sweep = ["Constants=s=1", "Sweep/Constant=s", "Sweep/Values=1 : 1 : 90000"]
        self.write("s.csv", "".join(f"0.{i:05},0.5\n" for i in range(20000, 50000)))
        shots = ["Point sources/Positions=s.csv", "Point sources/Separate=true"]
        shots += ["Discretization/Nodes=12", "Output/Fluxes=0", "Neumann/Ids=2,3"]
        modes = [*sweep, "Eigenmodes/Count=1", "Eigenmodes/Weight=s", "Output/File=u.vtu"]
        for sent, settings, column, value in (
            (signal.SIGTERM, modes, "eigenvalue", lambda k: 2 * math.pi**2 / (k + 1)),
            (
                signal.SIGINT,
                [
                    *exact("1+t"),
                    "Time/Initial value=1",
                    "Equation/Source=1",
                    "Time/End=1e6",
                    "Output/Integrals=1",
                ],
                "integral_0",
                lambda k: 1 + k / 10,
            ),
            (signal.SIGKILL, shots, "flux_0", lambda k: k * 1e-5 - 0.8),
        ):
            with self.subTest(sent):
                table = self.directory / "t.csv"
                table.unlink(missing_ok=True)
                words = self.command(self.square, [*settings, TABLE])
                with subprocess.Popen(
                    words,
                    cwd=self.directory,
                    stderr=subprocess.DEVNULL,
                    preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
                ) as process:
                    while process.poll() is None and not (table.exists() and len(self.table()) > 5):
                        time.sleep(0.02)
                    process.send_signal(sent)
                self.assertEqual(process.returncode, -sent)
                for k, row in enumerate(self.table()):
                    self.assertAlmostEqual(float(row[column]) / value(k), 1, 3)
                self.assertEqual(list(self.directory.glob(".*")), [])
