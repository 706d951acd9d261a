"""The shipped examples, against closed forms and an independent implementation's errors."""

import cmath
import ctypes
import ctypes.util
import math

from harness import EXAMPLES, CommandTest

TWO_CELLS_A_SIDE = "Mesh/Arguments=2,2,2 : -1.1,1,1.2 : 0.1,2,2.2 : true"


def scattered_by_disc(k, radius, x, y):
    libm = ctypes.CDLL(ctypes.util.find_library("m"))
    for function in (libm.jn, libm.yn):
        function.restype, function.argtypes = ctypes.c_double, [ctypes.c_int, ctypes.c_double]

    def hankel(n, z):
        return complex(libm.jn(n, z), libm.yn(n, z))

    r, angle = cmath.polar(complex(x, y))
    return -sum(
        1j**n
        * libm.jn(n, k * radius)
        / hankel(n, k * radius)
        * hankel(n, k * r)
        * cmath.exp(1j * n * angle)
        for n in range(-40, 41)
    )


class Examples(CommandTest):
    def example(self, name, *settings):
        return self.solve(*settings, case=EXAMPLES / f"{name}.prm")

    def test_poisson_in_both_families(self):
        for family, error in (("chebyshev", 8.10e-8), ("legendre", 5.63e-8)):
            settings = ["Discretization/Nodes=6", f"Discretization/Family={family}"]
            result = self.example("poisson", TWO_CELLS_A_SIDE, *settings)
            self.assertAlmostEqual(result["error"] / error, 1, delta=0.02)

    def test_skull(self):
        result = self.example("skull")
        self.assertAlmostEqual(abs(complex(*result["probes"][0])), 313.8, delta=0.1)
        self.assertEqual(result["warnings"], [])

    def test_skull_in_3d_is_the_body_of_revolution(self):
        lower = "Constants=megahertz=0.2, w=2*pi*megahertz, k=w/1.5, drive=60, rim=pi/6"
        whole = self.example("skull_3d", lower)
        flat = self.example("skull", lower, "Discretization/Estimate=false")
        value, wanted = (complex(*result["probes"][0]) for result in (whole, flat))
        self.assertAlmostEqual(value / wanted, 1, delta=2e-3)
        self.assertEqual(whole["warnings"], [])

    def test_muffler_follows_the_plane_wave_formula_at_low_frequencies(self):
        few = ["Sweep/Values=150, 300", "Sweep/Tolerance=0", "Discretization/Estimate=false"]
        ratio = (0.07659 / 0.024295) ** 2
        for run in self.example("muffler", *few)["runs"]:
            back, through = (math.hypot(*row[0]) ** 2 for row in run["s_parameters"])
            phase = 2 * math.pi * run["constant"] / 343 * 0.2823
            wanted = 10 * math.log10(1 + ((ratio - 1 / ratio) / 2 * math.sin(phase)) ** 2)
            self.assertAlmostEqual(-10 * math.log10(through), wanted, delta=0.3)
            self.assertAlmostEqual(back + through, 1, 9)

    def test_bracket_has_an_honest_bar(self):
        """With a = 1 and a difference of 1, finite elements of a high order give 5.1214486."""
        result = self.example("bracket", "Discretization/Nodes=5")
        miss, bar = abs(result["fluxes"][0] - 12 * 5.1214486), result["flux_errors"][0]
        self.assertTrue(bar / 10 < miss < 3 * bar < 0.1, (miss, bar))
        self.assertAlmostEqual(sum(result["fluxes"]), 0, 8)

    def test_grating(self):
        """The efficiencies are those of the rigorous coupled-wave method with 321 orders."""
        for extra in [[], ["Mesh/Generator=subdivided_hyper_rectangle_with_simplices"]]:
            result = self.example("grating", *extra)
            modes = [(mode["port"], *mode["order"]) for mode in result["port_modes"]]
            column = [math.hypot(*row[modes.index((3, 0))]) ** 2 for row in result["s_parameters"]]
            for mode, wanted in [((3, 0), 0.0128951), ((2, 0), 0.1821807), ((2, 1), 0.4632030)]:
                self.assertAlmostEqual(column[modes.index(mode)], wanted, delta=2e-7)
            self.assertAlmostEqual(sum(column), 1, 9)

    def test_helmholtz(self):
        result = self.example("helmholtz")
        self.assertAlmostEqual(result["error"] / 5.74e-7, 1, delta=0.02)
        sizes = [result[key] for key in ("leaves", "nodes", "interface_unknowns")]
        self.assertEqual(sizes, [64, 64000, 9216])
        self.assertEqual((result["family"], result["method"]), ("chebyshev", "direct"))
        self.assertEqual(result["warnings"], [])

    def test_ball(self):
        result = self.example("ball")
        self.assertLess(result["error"], 1e-6)
        self.assertEqual(result["warnings"], [])

    def test_coaxial(self):
        self.assertLess(self.example("coaxial")["error"], 1e-10)

    def test_tube(self):
        heat = 2 * math.pi * 80 / (math.log(1.5) / 40 + math.log(2 / 1.5) / 0.5 + 1 / 6)
        bore, skin = self.example("tube", "Discretization/Estimate=false")["fluxes"]
        self.assertAlmostEqual(bore / heat, 1, 7)
        self.assertAlmostEqual(skin / heat, -1, 7)
        for group in self.describe(EXAMPLES / "tube.geo")["boundaries"]:
            self.assertLess(math.dist(group["centroid"], (0, 0, 0.5)), 1e-9)

    def test_drum(self):
        zeros = [2.404825557695773, *2 * [3.831705970207512], *2 * [5.135622301840683]]
        for value, zero in zip(self.example("drum")["eigenvalues"][:5], zeros, strict=True):
            self.assertAlmostEqual(value / zero**2, 1, 10)

    def test_bands(self):
        uniform = ["Equation/Diffusion=1", "Eigenmodes/Weight=1", "Sweep/Values=0.5, 2"]
        for run, q in zip(self.example("bands", *uniform)["runs"], ((1, 0), (2, 2)), strict=True):
            plane_waves = sorted(
                (q[0] + 4 * m) ** 2 + (q[1] + 4 * n) ** 2
                for m in range(-2, 3)
                for n in range(-2, 3)
            )
            for value, square in zip(run["eigenvalues"], plane_waves[:6], strict=True):
                self.assertAlmostEqual(complex(*value) / (square * math.pi**2 / 4), 1, 7)
        corner, centre = self.example("bands", "Sweep/Values=2, 3")["runs"]
        self.assertAlmostEqual(complex(*centre["eigenvalues"][0]), 0, 9)
        self.assertGreater(corner["eigenvalues"][1][0], 2 * corner["eigenvalues"][0][0], "a gap")

    def test_lens_loses_no_energy(self):
        far = [complex(*x) for x in self.example("lens", "Output/Far field=128")["far_field"]]
        scattered = sum(abs(x) ** 2 for x in far) * 2 * math.pi / len(far)
        missing = -math.sqrt(8 * math.pi / 20) * (cmath.exp(0.25j * math.pi) * far[0]).real
        self.assertGreater(scattered, 1)
        self.assertAlmostEqual(scattered / missing, 1, 7)

    def test_bump(self):
        settings = [TWO_CELLS_A_SIDE, "Constants=k=8", "Discretization/Nodes=12"]
        self.assertLess(self.example("bump", *settings)["error"], 1e-6)

    def test_curved(self):
        self.assertLess(self.example("curved")["error"], 2 * 1.64e-3)

    def test_gravity(self):
        two = "Mesh/Arguments=2,2,2 : 1.1,-1,-1.2 : 2.1,0,-0.2"
        result = self.example("gravity", two, "Discretization/Family=legendre")
        self.assertNotIn("error", result)
        for probe, value in zip(
            result["probes"], (0.1288937907, -0.1496743461, -0.0237724406), strict=True
        ):
            self.assertAlmostEqual(probe, value, delta=1e-6)

    def test_annulus_converges_exponentially(self):
        errors = [self.example("annulus", f"Discretization/Nodes={p}")["error"] for p in (7, 10)]
        self.assertLess(errors[1], min(1e-4, errors[0] / 100))

    def test_plane_wave(self):
        result = self.example("plane_wave", "Output/Probes=0.3,0.7")
        self.assertLess(result["error"], 1e-7)
        wave = cmath.exp(32j * math.pi * (0.3 * math.cos(0.5) + 0.7 * math.sin(0.5)))
        self.assertAlmostEqual(complex(*result["probes"][0]), wave, delta=1e-7)

    def test_scattering_matches_the_series(self):
        points = [(0.9, 0), (-0.7, 0.3), (0.2, -0.8)]
        for probe, point in zip(self.example("scattering")["probes"], points, strict=True):
            total = cmath.exp(10j * point[0]) + scattered_by_disc(10, 0.5, *point)
            self.assertAlmostEqual(complex(*probe), total, delta=1e-7)

    def test_contaminant_spreads_where_the_flow_rests(self):
        # At z = 0 there is no flow, and the shear has had no time to matter.
        result = self.example("contaminant", "Time/End=0.5")
        self.assertAlmostEqual(result["probes"][0], (1 + 4e-4 * 0.5 / 0.002) ** -1.5, delta=0.05)

    def test_l_shape(self):
        # The tolerance is on the L2 norm. "error" counts nodes, which crowd at the singularity.
        points = [(-0.5, -0.5), (-0.9, 0.3), (0.6, -0.1), (-0.01, -0.02)]
        probes = "; ".join(f"{x},{y}" for x, y in points)
        result = self.example("l_shape", f"Output/Probes={probes}")
        self.assertTrue(result["adaptivity"]["tolerance_met"])
        self.assertLess(result["nodes"], 50000)
        for probe, (x, y) in zip(result["probes"], points, strict=True):
            angle = math.atan2(-x, y) % (2 * math.pi)
            value = math.hypot(x, y) ** (2 / 3) * math.sin(2 * angle / 3)
            self.assertAlmostEqual(probe, value, delta=1e-6)

    def test_two_materials(self):
        self.assertLess(self.example("two_materials")["error"], 1e-8)
        # The check has teeth: with one material, the same data give another solution.
        self.assertGreater(self.example("two_materials", "Equation/Diffusion=1")["error"], 1e-3)
