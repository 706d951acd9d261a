"""A user's script: runs the parameter files beside it, and reads every field of the JSON."""

import cmath
import json
import math
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
PROGRAM = str(Path(sys.argv.pop(1)).resolve())


class Released(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.directory = Path(scratch.name)

    def launch(self, *words):
        return subprocess.run(
            [PROGRAM, *words], cwd=self.directory, capture_output=True, text=True, check=False
        )

    def solve(self, name, *settings):
        options = [word for setting in settings for word in ("--set", setting)]
        result = self.launch(str(HERE / name), *options, "--json")
        self.assertEqual(result.returncode, 0, result.stderr)
        return json.loads(result.stdout)

    def test_equation(self):
        for family in ("legendre", "chebyshev"):
            report = self.solve("equation.prm", f"Discretization/Family={family}")
            self.assertLess(report["error"], 1e-10)
            for probe, phase in zip(report["probes"], (1, 1.25), strict=True):
                self.assertAlmostEqual(complex(*probe), (1 + 2j) * math.exp(phase), delta=1e-9)
            self.assertEqual((report["leaves"], report["nodes"]), (8, 8 * 14**2))
            self.assertGreater(report["interface_unknowns"], 0)
            self.assertEqual((report["device"], report["ranks"]), ("cpu", 1))
            self.assertGreaterEqual(report["threads"], 1)
            self.assertGreater(report["peak_mb"], 0)
            self.assertEqual(report["warnings"], [])
            seconds = report["seconds"]
            stages = [seconds[name] for name in ("setup", "leaves", "factor", "solve")]
            self.assertAlmostEqual(sum(stages), seconds["total"], delta=1e-4)
            self.assertGreaterEqual(min(*stages, seconds["output"]), 0)
            self.assertEqual(report["file"], "equation.vtu")
            self.assertIn(b"u_imaginary", (self.directory / "equation.vtu").read_bytes())

    def test_layer(self):
        report = self.solve("layer.prm")
        self.assertAlmostEqual(complex(*report["probes"][0]), cmath.exp(3.6j), delta=1e-6)
        self.assertEqual(report["interface_unknowns"], (7 * 2 + 8 * 2) * 16)
        self.assertNotIn("file", report)

    def test_time(self):
        for scheme, bound in (("sdirk4", 1e-8), ("crank-nicolson", 1e-4)):
            report = self.solve("time.prm", f"Time/Scheme={scheme}")
            self.assertLess(report["error"], bound)
            time = report["time"]
            self.assertEqual((time["end"], time["step"], time["steps"]), (0.04, 0.01, 4))
            self.assertEqual(report["file"], "time.pvd")
            names = sorted(path.name for path in self.directory.glob("*.vtu"))
            self.assertEqual(names, [f"time-000{step}.vtu" for step in (0, 2, 4)])

    def test_ring(self):
        report = self.solve("ring.prm")
        self.assertLess(report["error"], 1e-7)
        self.assertAlmostEqual(report["probes"][0], math.log2(1.5), delta=1e-7)
        adaptivity = report["adaptivity"]
        self.assertIs(adaptivity["tolerance_met"], True)
        self.assertLessEqual(adaptivity["estimated_error"], 1e-8)
        self.assertIn(adaptivity["cycles"], range(1, 21))

    def test_pipe(self):
        report = self.solve("pipe.prm")
        self.assertLess(report["error"], 1e-7)
        self.assertTrue((self.directory / "solution.vtu").is_file())

    def test_flags(self):
        self.assertIn("--json", self.launch("--help").stdout)
        self.assertRegex(self.launch("--version").stdout, r"\d+\.\d+")
        (self.directory / "all.prm").write_text(self.launch("--print-parameters").stdout)
        table = self.launch("all.prm", "--set", "Mesh/Generator=hyper_cube")
        self.assertEqual(table.returncode, 0, table.stderr)
        refusal = self.launch("all.prm", "--json")
        self.assertEqual((refusal.returncode, refusal.stdout), (1, ""))


if __name__ == "__main__":
    unittest.main()
