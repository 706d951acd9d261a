"""Runs the program in a scratch directory."""

import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples"
PROGRAM = os.environ.get("STEKLOV", str(ROOT / "build" / "steklov"))
MPIEXEC = os.environ.get("STEKLOV_MPIEXEC", "mpiexec")

# Its ids are 0 and 1 in x, 2 and 3 in y.
SQUARE = """\
set Dimension = 2
subsection Mesh
  set Generator = subdivided_hyper_cube
  set Arguments = 2 : 0 : 1 : true
end
subsection Discretization
  set Nodes = 6
end
"""


def exact(formula):
    """The settings that make `formula` the solution to compare with, and the Dirichlet data."""
    return [f"Equation/Exact solution={formula}", f"Dirichlet/Value={formula}"]


def quadratic(dim):
    """A problem whose solution has no symmetry, and is reproduced on any straight-sided mesh."""
    formula = "1+x*x+2*x*y-3*y*y+x" + ("+z*z-y*z" if dim == 3 else "")
    return [f"Dimension={dim}", f"Equation/Source={4 if dim == 2 else 2}", *exact(formula)]


class CommandTest(unittest.TestCase):
    def setUp(self):
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.directory = Path(scratch.name)
        self.square = self.write("square.prm", SQUARE)

    def write(self, name, content):
        path = self.directory / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def command(self, case, settings=(), ranks=1):
        launcher = [MPIEXEC, "-n", str(ranks)] if ranks > 1 else []
        options = [word for setting in settings for word in ("--set", setting)]
        return [*launcher, PROGRAM, str(case), *options]

    def launch(self, words):
        return subprocess.run(
            words,
            cwd=self.directory,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            encoding="utf-8",
            errors="replace",
            timeout=600,
            check=False,
        )

    def solve(self, *settings, case=None, ranks=1):
        """The JSON of a run that must succeed. It writes no file unless a setting names one."""
        words = self.command(case or self.square, ["Output/File=", *settings], ranks)
        result = self.launch([*words, "--json"])
        self.assertEqual(result.returncode, 0, result.stderr)
        return json.loads(result.stdout)

    def describe(self, mesh):
        result = self.launch([PROGRAM, "--describe", str(mesh), "--json"])
        self.assertEqual(result.returncode, 0, result.stderr)
        return json.loads(result.stdout)

    def gmsh(self, script, name="mesh.msh", *options):
        """The file that Gmsh makes of a script."""
        self.write("made.geo", script + "\n")
        result = self.launch(["gmsh", "made.geo", "-3", "-o", name, *options])
        self.assertEqual(result.returncode, 0, result.stdout + result.stderr)
        return name

    def files(self):
        return {path: path.read_bytes() for path in self.directory.rglob("*") if path.is_file()}

    def refuse(self, settings, *phrases, case=None, ranks=1):
        """A run must fail with one message that has the phrases, and leave all files alone."""
        before = self.files()
        result = self.launch([*self.command(case or self.square, settings, ranks), "--json"])
        self.assertEqual(result.returncode, 1, result.stderr + result.stdout)
        self.assertEqual(result.stdout, "")
        self.assertEqual(result.stderr.count("steklov: error: "), 1, result.stderr)
        for phrase in phrases:
            self.assertIn(phrase, result.stderr)
        self.assertEqual(self.files(), before)

    def refuse_each(self, table):
        """Each row holds settings, and last a phrase of the message."""
        for *settings, phrase in table:
            with self.subTest(settings=settings):
                self.refuse(settings, phrase)
