"""Reads Steklov's output with VTK's own reader, and interpolates inside its cells.

Usage: read_with_vtk.py [LAUNCHER...] TEST_PROGRAM
"""

import math
import os
import random
import subprocess
import sys
import tempfile
import unittest
from pathlib import Path

try:
    from vtkmodules import vtkCommonDataModel as model
    from vtkmodules.vtkCommonCore import reference, vtkOutputWindow, vtkStringOutputWindow
    from vtkmodules.vtkIOXML import vtkXMLGenericDataObjectReader
except ImportError:
    print("Skipped: this Python has no vtk module.")
    sys.exit(77)


def phase(x):
    return 0.3 + 2 * x[0] - 1.3 * x[1] + 0.7 * x[2]


def wave(x):
    return math.sin(phase(x))


def evaluate(cell, parametric):
    """The position and the interpolation weights at a point of a cell."""
    x, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
    cell.EvaluateLocation(reference(0), parametric, x, weights)
    return x, weights


class Samples(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.directory = tempfile.TemporaryDirectory()
        cls.addClassCleanup(cls.directory.cleanup)
        subprocess.run(
            [*sys.argv[1:], "--gtest_filter=Output.WritesSamples"],
            env={**os.environ, "STEKLOV_SAMPLES": cls.directory.name},
            check=True,
        )

    def read(self, name, cell_type):
        messages = vtkStringOutputWindow()
        vtkOutputWindow.SetInstance(messages)
        record = Path(self.directory.name, name + ".pvtu")
        reader = vtkXMLGenericDataObjectReader()
        reader.SetFileName(str(record if record.exists() else record.with_suffix(".vtu")))
        reader.Update()
        self.assertEqual(messages.GetOutput(), "")
        grid = reader.GetOutput()
        types = {grid.GetCellType(i) for i in range(grid.GetNumberOfCells())}
        self.assertEqual(types, {cell_type})
        return grid

    def check(self, grid, name, exact, tolerance):
        """Near the corners too, where interpolation magnifies rounding most."""
        values = grid.GetPointData().GetArray(name)
        generator = random.Random(1)
        worst = 0.0
        for _ in range(400):
            cell = grid.GetCell(generator.randrange(grid.GetNumberOfCells()))
            choices = [0.03, 0.97, generator.random(), generator.random()]
            x, weights = evaluate(cell, generator.choices(choices, k=3))
            value = sum(w * values.GetValue(cell.GetPointId(i)) for i, w in enumerate(weights))
            worst = max(worst, abs(value - exact(x)))
        print(f"{self.id()}, {name}: largest error {worst:.1e}")
        self.assertLess(worst, tolerance)

    def test_curved_quadrilaterals_of_mixed_order(self):
        grid = self.read("annulus", model.VTK_LAGRANGE_QUADRILATERAL)
        self.check(grid, "u", wave, 1e-4)

    def test_time_stamp(self):
        piece = min(Path(self.directory.name).glob("annulus*.vtu"))
        grid = self.read(piece.stem, model.VTK_LAGRANGE_QUADRILATERAL)
        self.assertAlmostEqual(grid.GetFieldData().GetArray("TIME").GetValue(0), 0.123456789, 7)

    def test_linear_cells(self):
        grid = self.read("linear", model.VTK_QUAD)
        self.assertEqual(grid.GetNumberOfCells(), 6 * 100**2)
        self.check(grid, "u", wave, 2e-4)

    def test_curved_hexahedra_at_high_p(self):
        grid = self.read("shell", model.VTK_LAGRANGE_HEXAHEDRON)
        self.assertEqual(grid.GetNumberOfCells(), 6 * 3**3)
        self.check(grid, "u", wave, 1e-4)
        # A scrambled node order would still give the right value at the wrong place.
        for i in range(grid.GetNumberOfCells()):
            for corner in ([0.03, 0.07, 0.0], [0.95, 0.02, 0.06], [0.04, 0.97, 0.93]):
                radius = math.hypot(*evaluate(grid.GetCell(i), corner)[0])
                self.assertTrue(0.5 - 1e-4 < radius < 1 + 1e-4, radius)

    def test_complex_values(self):
        grid = self.read("complex", model.VTK_LAGRANGE_HEXAHEDRON)
        self.assertEqual(grid.GetNumberOfCells(), 15)
        self.check(grid, "u_real", lambda x: 2 * math.cos(phase(x)), 1e-4)
        self.check(grid, "u_imaginary", lambda x: 2 * wave(x), 1e-4)
        self.check(grid, "u_magnitude", lambda x: 2, 1e-4)

    def test_awkward_names_on_one_mirrored_cell(self):
        grid = self.read('a "b" & <c>', model.VTK_LAGRANGE_HEXAHEDRON)
        self.check(grid, '<é> & "u"', wave, 1e-4)
        # The unit cube, turned but not mirrored.
        x, _ = evaluate(grid.GetCell(0), [0.1, 0.3, 0.8])
        self.assertLess(math.dist(x, [0.3, 0.9, 0.8]), 1e-5)


if __name__ == "__main__":
    unittest.main(argv=sys.argv[:1])
