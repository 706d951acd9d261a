"""Problems whose cells look resolved, or that hide their data: each is right, or says it is not."""

import cmath
import math

from harness import CommandTest, exact

RECTANGLE = "Mesh/Generator=subdivided_hyper_rectangle"


def hankel(x):
    """H0 of the first kind, by its series."""
    j, y, term, harmonic = 0, 0, 1, 0
    for n in range(1, 60):
        j += term
        y -= harmonic * term
        term *= -((x / 2 / n) ** 2)
        harmonic += 1 / n
    return complex(j, 2 / math.pi * ((math.log(x / 2) + 0.5772156649015329) * j + y))


class Estimates(CommandTest):
    def expect_fair(self, result, error=None):
        error = error or result["error"]
        self.assertLess(abs(math.log10(result["estimated_error"] / error)), 1)
        self.assertEqual(bool(result["warnings"]), result["estimated_error"] >= 0.01)

    def says(self, result, *phrases):
        for phrase in phrases:
            self.assertIn(phrase, " ".join(result["warnings"]))

    def test_it_is_reported_and_can_be_turned_off(self):
        settings = exact("exp(3*x)*cos(3*y)")
        result = self.solve(*settings)
        self.expect_fair(result)
        self.assertGreater(result["seconds"]["estimate"], 0)
        self.assertIn("estimated error", self.launch(self.command(self.square, settings)).stdout)
        result = self.solve(*settings, "Discretization/Estimate=false")
        self.assertNotIn("estimated_error", result)
        self.assertEqual(result["seconds"]["estimate"], 0)

    def test_phase_errors_along_a_duct(self):
        duct = [RECTANGLE, "Mesh/Arguments=400,1 : 0,0 : 400,1 : true", "Equation/Reaction=-49"]
        duct += ["Dirichlet/Value=1", "Neumann/Ids=2,3", "Robin/Ids=1"]
        duct += ["Robin/Coefficient imaginary=-7", "Equation/Exact solution=cos(7*x)"]
        duct += ["Equation/Exact solution imaginary=sin(7*x)"]
        for family, p in (("legendre", 8), ("chebyshev", 10)):
            for ranks in (1, 2):
                nodes = [f"Discretization/Family={family}", f"Discretization/Nodes={p}"]
                result = self.solve(*duct, *nodes, ranks=ranks)
                self.expect_fair(result)
                self.says(result, "phase errors", "cell centred at")

    def test_locking(self):
        bx, by = "cos(pi*x)*sin(pi*y)", "(-sin(pi*x)*cos(pi*y))"
        a = f"1+1e6*({bx})^2; 1e6*{bx}*{by}; 1e6*{bx}*{by}; 1+1e6*{by}^2"
        for family in ("legendre", "chebyshev"):
            result = self.solve(
                "Mesh/Arguments=3 : -0.5 : 0.5",
                f"Equation/Diffusion={a}",
                "Equation/Source=2*pi^2*cos(pi*x)*cos(pi*y)",
                "Equation/Exact solution=cos(pi*x)*cos(pi*y)",
                "Discretization/Nodes=8",
                f"Discretization/Family={family}",
            )
            self.expect_fair(result)

    def test_a_pole_that_the_solution_cancels(self):
        for equation in (
            ["Equation/Convection=-1/x;0", "Equation/Reaction=-5"],
            ["Equation/Diffusion=x", "Equation/Reaction=-5*x"],
        ):
            settings = [*equation, *exact("besselj(0,2*x)*cos(y)"), "Neumann/Ids=0"]
            result = self.solve(*settings, "Discretization/Nodes=12")
            self.assertLess(max(result["error"], result["estimated_error"]), 1e-10)
            self.assertEqual(result["warnings"], [])

    def radiate(self, k, width, *settings, at=(0.17, -0.09)):
        """A Gaussian source in free space, and its relative error at a probe."""
        gauss = f"exp(-((x-{at[0]})^2+(y-({at[1]}))^2)/(2*{width}^2))/(2*pi*{width}^2)"
        result = self.solve(
            "Mesh/Arguments=6 : -1.5 : 1.5",
            f"Equation/Reaction=-{k}^2",
            f"Equation/Source={gauss}",
            "Matched layer/Thickness=0.5",
            f"Matched layer/Wavenumber={k}",
            "Discretization/Nodes=18",
            "Output/Probes=-0.6,0.5",
            *settings,
        )
        field = 0.25j * hankel(k * math.dist(at, (-0.6, 0.5))) * math.exp(-((k * width) ** 2) / 2)
        return result, abs(complex(*result["probes"][0]) / field - 1)

    def test_a_source_between_the_nodes(self):
        for width in (3e-3, 3e-4):
            for at in ((0.17, -0.09), (0, 0)):
                result, error = self.radiate(7, width, at=at)
                self.expect_fair(result, error)
                self.says(result, "source f varies too sharply")

    def test_adaptivity_finds_such_a_source(self):
        result, error = self.radiate(7, 3e-4, "Adaptivity/Tolerance=1e-5")
        self.assertTrue(result["adaptivity"]["tolerance_met"])
        self.assertLess(error, 1e-5)

    def test_a_source_that_no_sample_sees(self):
        self.says(self.solve("Equation/Source=abs(x-0.31)+abs(y-0.27) < 1e-7"), "source f varies")
        source = "Equation/Source=abs(x-0.31)+abs(y-0.27) < 1e-14"
        self.says(self.solve(source), "zero at every")
        self.says(self.solve(source, "Time/End=0.2"), "zero at every")
        result = self.solve(source, "Adaptivity/Tolerance=1e-3")
        self.says(result, "zero at every")
        self.assertFalse(result["adaptivity"]["tolerance_met"])
        late = ["Equation/Source=(t>0.1)*(t-0.1)^3", "Time/End=0.5", "Time/Step=0.01"]
        self.assertEqual(self.solve(*late, "Discretization/Nodes=12")["warnings"], [])

    def test_narrow_data_on_a_face(self):
        patch = ["Neumann/Ids=2", "Neumann/Value=abs(x-0.27) < 0.004", "Discretization/Nodes=8"]
        self.says(self.solve(*patch), "boundary value varies too sharply", "(0.25, 0.25)")

    def test_a_layer_at_low_frequency(self):
        for k, bound in ((0.001, 3e-3), (0.1, 1e-7), (2, 1e-8)):
            result, error = self.radiate(k, 0.1)
            self.assertLess(error, min(bound, 10 * result["estimated_error"]))
            self.assertLess(result["estimated_error"], bound)

    def test_a_layer_at_a_grazing_angle(self):
        k = 3.16
        guide = [RECTANGLE, "Mesh/Arguments=3,1 : 0,0 : 3,1 : true", f"Equation/Reaction=-{k}^2"]
        guide += ["Dirichlet/Value=(id==0)*sin(pi*y)", "Discretization/Nodes=20"]
        guide += ["Matched layer/Thickness=1", f"Matched layer/Wavenumber={k}"]
        guide += ["Matched layer/Box=0,0 : 2,1", "Output/Probes=1.3,0.5"]
        mode = cmath.exp(1.3j * math.sqrt(k * k - math.pi**2))

        result = self.solve(*guide)
        self.expect_fair(result, abs(complex(*result["probes"][0]) - mode))
        self.says(result, "matched layer", "grazing")
        for cure in ("Matched layer/Reflection=1e-100", "Adaptivity/Tolerance=1e-8"):
            result = self.solve(*guide, cure)
            self.assertAlmostEqual(complex(*result["probes"][0]), mode, delta=1e-8)
            self.assertEqual(result["warnings"], [])

    def test_a_tolerance_at_a_strong_singularity(self):
        """Kellogg's four quadrants, where u goes as r^0.1."""
        t = math.tan(0.1 * math.pi / 4)
        s = "0.1*(atan(abs(x*y > 0 ? y/x : x/y))-pi/4)"
        u = f"(x^2+y^2)^0.05*sign(y)*(x*y > 0 ? cos({s}) : -sin({s})/{t})"
        result = self.solve(
            "Mesh/Arguments=2 : -1 : 1",
            f"Equation/Diffusion=x*y > 0 ? {t**-2} : 1",
            f"Dirichlet/Value={u}",
            "Discretization/Nodes=10",
            "Adaptivity/Tolerance=0.01",
            "Output/Probes=0.4,0.4; 0.7,0.7",
        )
        self.assertTrue(result["adaptivity"]["tolerance_met"])
        for probe, x in zip(result["probes"], (0.4, 0.7), strict=True):
            self.assertAlmostEqual(probe, (2 * x * x) ** 0.05, delta=0.01)

    def test_a_reaction_that_is_huge_in_a_corner(self):
        r, s = "sqrt(x^2+y^2)", "(0.01+sqrt(x^2+y^2))"
        result = self.solve(
            f"Equation/Reaction=-1/{s}^4",
            f"Equation/Source=cos(1/{s})*(1/({s}^2*{r})-2/{s}^3)",
            *exact(f"sin(1/{s})"),
            "Discretization/Nodes=10",
            "Adaptivity/Tolerance=1e-4",
        )
        self.assertTrue(result["adaptivity"]["tolerance_met"])
        self.assertLess(result["error"], 1e-3)
        self.assertEqual(result["warnings"], [])

    def test_time_and_space_together(self):
        heat = [*exact("exp(-18*t)*sin(3*x)*sin(3*y)"), "Time/Initial value=sin(3*x)*sin(3*y)"]
        for scheme, step, p in (
            ("crank-nicolson", 0.05, 12),
            ("crank-nicolson", 0.001, 12),
            ("sdirk4", 0.02, 14),
            ("sdirk4", 0.001, 6),
        ):
            time = [f"Time/Scheme={scheme}", f"Time/Step={step}", "Time/End=0.2"]
            result = self.solve(*heat, *time, f"Discretization/Nodes={p}")
            self.expect_fair(result)
            if step == 0.05:
                self.says(result, "time step")

    def test_schroedinger_keeps_the_norm(self):
        mode = "besselj(0, 2.4048255576957724*sqrt(x^2+y^2))"
        settings = ["Mesh/Generator=hyper_ball", "Mesh/Arguments=", "Discretization/Nodes=10"]
        settings += ["Equation/Diffusion=0", "Equation/Diffusion imaginary=1"]
        settings += [f"Time/Initial value={mode}", "Time/End=40", "Time/Step=0.02"]
        result = self.solve(*settings, "Output/Probes=0,0", "Discretization/Estimate=false")
        self.assertAlmostEqual(abs(complex(*result["probes"][0])), 1, delta=1e-4)
