"""The open box, the exchange, output on a grid, and the dry run."""

import array
import ast
import cmath
import json
import math
import re

from harness import CommandTest, exact, quadratic

OPEN = """\
set Constants = k=6
subsection Matched layer
  set Wavenumber = k
end
"""


def bump(dim):
    """A Gaussian solves this problem in any medium, and sends out no wave."""
    r2 = "(x*x+y*y" + ("+z*z)" if dim == 3 else ")")
    c = f"(-k^2*(1+0.3*exp(-9*{r2})))"
    return [
        f"Dimension={dim}",
        f"Mesh/Open box={','.join(['-1'] * dim)} : {','.join(['1'] * dim)}",
        f"Equation/Reaction={c}",
        f"Equation/Source=({40 * dim} - 1600*{r2} + {c})*exp(-20*{r2})",
        f"Equation/Exact solution=exp(-20*{r2})",
    ]


class OpenWaves(CommandTest):
    def setUp(self):
        super().setUp()
        self.open = self.write("open.prm", OPEN)

    def npy(self, name):
        """The shape and the values."""
        data = (self.directory / name).read_bytes()
        self.assertEqual(data[:8], b"\x93NUMPY\x01\x00")
        start = 10 + int.from_bytes(data[8:10], "little")
        header = ast.literal_eval(data[10:start].decode())
        values = list(array.array("d", data[start:]))
        if header["descr"] == "<c16":
            values = list(map(complex, values[::2], values[1::2]))
        self.assertFalse(header["fortran_order"])
        self.assertEqual(len(values), math.prod(header["shape"]))
        return header["shape"], values

    def dry_run(self, *settings, case=None):
        result = self.launch([*self.command(case or self.square, settings), "--dry-run", "--json"])
        return result.returncode, json.loads(result.stdout)

    def test_the_open_box_reaches_its_digits(self):
        for dim, digits in ((2, 3), (2, 6), (2, 8), (3, 4)):
            with self.subTest(dim=dim, digits=digits):
                result = self.solve(*bump(dim), f"Discretization/Digits={digits}", case=self.open)
                self.assertLess(result["error"], 3 * 10**-digits)
                self.assertLess(result["estimated_error"], 3 * 10**-digits)
                self.assertEqual(math.prod(result["open_box"]["cells"]), result["leaves"])

    def test_the_open_box_iterates_only_until_it_has_its_digits(self):
        settings = [*bump(2), "Discretization/Digits=3", "Solver/Method=exchange"]
        own, same, longer = (
            self.solve(*settings, f"Solver/Tolerance={tolerance}", case=self.open)["iterations"]
            for tolerance in (0, 1e-4, 1e-6)
        )
        self.assertEqual(own, same)
        self.assertLess(own, longer)

    def test_a_point_source_over_a_sweep(self):
        result = self.solve(
            "Mesh/Open box=-1,-1,-1 : 1,1,1",
            "Equation/Reaction=-k^2",
            "Point sources/Positions=0.1,0,0",
            "Output/Probes=0.7,0.8,0",
            "Sweep/Constant=k",
            "Sweep/Values=7, 12",
            "Solver/Method=exchange",
            case=self.open,
        )
        for run, k in zip(result["runs"], (7, 12), strict=True):
            value = 4 * math.pi * complex(*run["probes"][0])
            self.assertAlmostEqual(value, cmath.exp(1j * k), delta=3e-4)

    def test_a_flat_jump_gets_cell_faces(self):
        result = self.solve(
            "Dimension=2",
            "Mesh/Open box=-2,-2 : 2,2",
            "Equation/Diffusion=y < 0.377 ? 1 : 2",
            "Equation/Reaction=-k^2",
            "Equation/Source=exp(-30*(x*x+(y+0.6)^2))",
            "Discretization/Digits=6",
            case=self.open,
        )
        self.assertEqual(result["warnings"], [])
        self.assertLess(result["estimated_error"], 1e-5)

    def test_a_quickly_varying_medium_gets_its_digits_or_a_warning(self):
        box = ["Dimension=2", "Mesh/Open box=-20,-20 : 20,20", "Discretization/Digits=6"]
        box += ["Equation/Source=exp(-4*(x*x+y*y))"]
        wavy = "exp(-(x^4+y^4)/12^4)*tanh(cos(1.3*x+0.4*y)+cos(0.5*x-1.1*y))"
        result = self.solve(*box, f"Equation/Reaction=-(k*(1+0.2*{wavy}))^2", case=self.open)
        self.assertLess(result["estimated_error"], 3e-6)
        result = self.solve(*box, "Equation/Reaction=-k^2*(x*x+y*y < 30 ? 2 : 1)", case=self.open)
        self.assertIn("missed its 6 digits", " ".join(result["warnings"]))

    def test_the_exchange_on_ranks_with_a_grid(self):
        settings = [
            *bump(3),
            "Solver/Method=exchange",
            "Output/Grid=u.npy : 0,0,0 : 0.2,0,0 : 3,1,1",
        ]
        result = self.solve(*settings, case=self.open, ranks=2)
        self.assertEqual(result["method"], "exchange")
        self.assertLess(result["error"], 3e-4)
        self.assertLess(result["iteration_error"], 1.5e-5)
        for value, x in zip(self.npy("u.npy")[1], (0, 0.1, 0.2), strict=True):
            self.assertAlmostEqual(value, math.exp(-20 * x * x), delta=3e-4)

    def test_the_tolerance_sets_the_steps(self):
        steps = []
        for tolerance in (1e-3, 1e-9):
            settings = ["Solver/Method=exchange", f"Solver/Tolerance={tolerance}"]
            result = self.solve(*bump(2), *settings, "Discretization/Digits=9", case=self.open)
            self.assertLess(result["error"], 10 * tolerance)
            steps.append(result["iterations"])
        self.assertLess(steps[0], steps[1])

    def test_bad_input(self):
        for *settings, phrase in (
            ("Mesh/Generator=hyper_cube", "leave Mesh/Generator out"),
            ("Mesh/Open box=1,1 : 0,2", "empty"),
            ("Mesh/Open box=0,0", "lowest corner : highest corner"),
            ("Matched layer/Wavenumber=", "Wavenumber"),
            ("Constants=k=1e9", "Check the units"),
            ("Discretization/Digits=13", "from 1 to 12"),
            ("Solver/Tolerance=1", "below 1"),
            ("Solver/Method=exchange", "Discretization/Family=chebyshev", "legendre"),
            ("Time/End=1", "stationary"),
            ("Output/Grid=u.png : 0,0 : 1,1 : 2,2", ".npy or .vti"),
            ("Output/Grid=u.npy : 0,0 : 1,1 : 2,0", "Output/Grid"),
            ("Output/Grid=u.npy : 0,0 : 1,1 : 2,1", "Output/Grid"),
            ("Output/Grid=u.npy : 0,0 : 1,1 : 900000,900000", "the limit is 1e+10"),
            ("Output/Grid=missing/u.npy : 0,0 : 1,1 : 2,2", "missing"),
        ):
            with self.subTest(settings=settings):
                self.refuse([*bump(2), *settings], phrase, case=self.open)

    def test_a_grid_is_in_the_order_of_its_axes(self):
        result = self.solve(*quadratic(3), "Output/Grid=u.npy : 0,0.1,1 : 1,0.7,0.2 : 3,4,5")
        self.assertEqual(result["grid_file"], "u.npy")
        shape, values = self.npy("u.npy")
        self.assertEqual(shape, (3, 4, 5))
        for i, value in enumerate(values):
            x, y, z = i // 20 / 2, 0.1 + i // 5 % 4 * 0.2, 1 - i % 5 * 0.2
            expected = 1 + x * x + 2 * x * y - 3 * y * y + x + z * z - y * z
            self.assertAlmostEqual(value, expected, delta=1e-11)

    def test_a_grid_over_curved_cells_has_no_value_outside(self):
        disc = ["Mesh/Generator=hyper_ball", "Mesh/Arguments=", "Discretization/Nodes=16"]
        grid = "Output/Grid=u.npy : -1.05,-1.05 : 1.05,1.05 : 8,8"
        for ranks in (1, 3):
            result = self.solve(*disc, *exact("x*y+x"), grid, ranks=ranks)
            self.assertIn("NaN", " ".join(result["warnings"]))
            for i, value in enumerate(self.npy("u.npy")[1]):
                x, y = -1.05 + 0.3 * (i // 8), -1.05 + 0.3 * (i % 8)
                if math.hypot(x, y) > 1:
                    self.assertTrue(math.isnan(value))
                else:
                    self.assertAlmostEqual(value, x * y + x, delta=1e-8)

    def test_an_image_has_x_fastest(self):
        grid = "Output/Grid=u.vti : 0,0 : 1,1 : 3,2"
        self.solve(*exact("x+10*y"), grid, "Output/Precision=double")
        head, data = (self.directory / "u.vti").read_bytes().split(b'encoding="raw">\n_')
        self.assertIn(b'WholeExtent="0 2 0 1 0 0"', head)
        self.assertEqual(int.from_bytes(data[:8], "little"), 48)
        for value, expected in zip(
            array.array("d", data[8:56]), (0, 0.5, 1, 10, 10.5, 11), strict=True
        ):
            self.assertAlmostEqual(value, expected, delta=1e-11)

    def test_each_run_has_its_own_grid(self):
        sweep = ["Constants=g=0", "Sweep/Constant=g", "Sweep/Values=2, 5", "Dirichlet/Value=g"]
        self.solve(*sweep, "Output/Grid=u.npy : 0.3,0.3 : 0.3,0.3 : 1,1")
        for name, expected in (("u-0000.npy", 2), ("u-0001.npy", 5)):
            self.assertAlmostEqual(self.npy(name)[1][0], expected, delta=1e-11)

    def test_a_dry_run_predicts_and_writes_nothing(self):
        settings = [*bump(3), "Constants=k=20"]
        before = self.files()
        status, guess = self.dry_run(*settings, "Output/File=", case=self.open)
        self.assertEqual((status, self.files()), (0, before))
        result = self.solve(*settings, case=self.open)
        for key in ("leaves", "nodes", "method"):
            self.assertEqual(guess[key], result[key])
        self.assertEqual(result["method"], "exchange")

    def test_what_cannot_fit_is_refused_with_a_figure(self):
        settings = [*bump(3), "Constants=k=300", "Solver/Memory=1"]
        status, guess = self.dry_run(*settings, case=self.open)
        self.assertEqual(status, 1)
        self.assertGreater(float(re.search(r"about ([\d.]+) GB", guess["failure"])[1]), 1)
        self.refuse(settings, "too large", " GB", case=self.open)
