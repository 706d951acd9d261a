"""Each key does what the manual says, by closed forms."""

import math
import re

from harness import EXAMPLES, PROGRAM, ROOT, CommandTest, exact, quadratic


class Choices(CommandTest):
    def ball(self, *settings, ranks=1):
        # The error must be under 1e-6, and 12 legendre nodes leave 1.2e-6.
        settings = ["Constants=k=2,dx=1,dy=0,dz=0", "Discretization/Nodes=13", *settings]
        return self.solve(
            *settings, "Output/Probes=0.2,0.5,0.1", case=EXAMPLES / "ball.prm", ranks=ranks
        )

    def test_both_methods_give_one_solution(self):
        direct = self.ball("Solver/Method=direct")
        self.assertEqual((direct["method"], direct["iterations"]), ("direct", 0))
        self.assertLess(direct["error"], 1e-6)
        for result in (self.ball(), self.ball("Solver/Method=Two-Grid", ranks=2)):
            self.assertEqual((result["family"], result["method"]), ("legendre", "two-grid"))
            self.assertTrue(result["iterations"] > 5 and 4 <= result["coarse_nodes"] < 12)
            self.assertEqual(result["interface_unknowns"], direct["interface_unknowns"])
            self.assertLess(math.dist(result["probes"][0], direct["probes"][0]), 1e-11)

    def test_direct_runs_repeat_bit_for_bit(self):
        runs = [self.ball("Solver/Method=direct", "Discretization/Nodes=9") for _ in range(3)]
        self.assertTrue(all(run["probes"] == runs[0]["probes"] for run in runs))

    def test_two_ways_regain_the_first_accuracy_on_skewed_cells(self):
        """The claims of doc/compatibility.md, against the example's closed form."""

        def error(*settings):
            return self.solve(*settings, case=EXAMPLES / "two_materials.prm")["error"]

        chebyshev = error("Discretization/Nodes=8", "Discretization/Family=chebyshev")
        self.assertLess(chebyshev, 4e-9)
        self.assertLess(error("Discretization/Nodes=8"), 6 * chebyshev)
        self.assertLess(error("Discretization/Nodes=9"), chebyshev / 10)

    def test_a_strong_flow_gets_chebyshev(self):
        result = self.solve(*exact("y"), "Equation/Convection=1000;0")
        self.assertEqual((result["family"], result["method"]), ("chebyshev", "direct"))
        self.assertLess(result["error"], 1e-11)

    def test_what_cannot_be_is_refused(self):
        self.refuse(["Solver/Method=two-grid", "Discretization/Family=chebyshev"], "legendre")
        self.refuse(["Solver/Method=multigrid"], "two-grid")


class Equations(CommandTest):
    def test_a_source_in_divergence_form(self):
        flux = ["Equation/Source flux=-2*x-y; x<0.5 ? 1-x : -x", "Neumann/Ids=1"]
        for ranks in (1, 2):
            self.assertLess(self.solve(*exact("x*x+x*y"), *flux, ranks=ranks)["error"], 1e-12)
        in_time = [*exact("t*z"), "Equation/Source flux=0;0;z*z/2", "Time/End=0.2"]
        self.assertLess(self.solve("Dimension=3", *in_time)["error"], 1e-12)

    def test_matrix_convection_and_reaction(self):
        result = self.solve(
            *exact("x*x+x*y"),
            "Equation/Diffusion=2; 0.5; 0.25; 1",
            "Equation/Convection=y; 3",
            "Equation/Reaction=1+x",
            "Equation/Source=-4.75 + y*(2*x+y) + 3*x + (1+x)*(x*x+x*y)",
            "Neumann/Ids=1",
            "Neumann/Value=2*(2*x+y) + 0.5*x",  # It tells rows from columns.
        )
        self.assertLess(result["error"], 1e-11)

    def test_all_conditions_at_once(self):
        flux = "2*x*nx - 2*y*ny"
        result = self.solve(
            "Equation/Exact solution=x*x-y*y",
            "Dirichlet/Ids=0",
            "Dirichlet/Value=-y*y",
            "Neumann/Ids=1, 2",
            "Neumann/Value=id == 1 ? 2 : 0",
            "Robin/Ids=REST",
            "Robin/Coefficient=1+x",
            f"Robin/Value={flux} + (1+x)*(x*x-y*y)",
        )
        self.assertLess(result["error"], 1e-11)

    def test_complex_coefficients(self):
        # a = 1 + 2i, b = (i, 0), c = 3i and u = x^2 + i y.
        result = self.solve(
            *exact("x*x"),
            "Equation/Exact solution imaginary=y",
            "Dirichlet/Value imaginary=y",
            "Equation/Diffusion=1;0;0;1",
            "Equation/Diffusion imaginary=2",
            "Equation/Convection imaginary=1;0",
            "Equation/Reaction imaginary=3",
            "Equation/Source=-2-3*y",
            "Equation/Source imaginary=-4+2*x+3*x*x",
            "Neumann/Ids=3",
            "Neumann/Value=-2",
            "Neumann/Value imaginary=1",
            "Output/Probes=0.5,0.75",
        )
        self.assertLess(result["error"], 1e-11)
        self.assertAlmostEqual(complex(*result["probes"][0]), 0.25 + 0.75j, delta=1e-11)

    def test_periodic_in_both_directions(self):
        result = self.solve(
            "Mesh/Periodic=0,1,0; 2,3,1",
            "Mesh/Refinements=1",
            "Discretization/Nodes=14",
            "Equation/Reaction=1",
            "Equation/Source=(1+8*pi^2)*sin(2*pi*x+1)*cos(2*pi*y+2)",
            "Equation/Exact solution=sin(2*pi*x+1)*cos(2*pi*y+2)",
        )
        self.assertLess(result["error"], 1e-10)
        self.assertEqual(result["leaves"], 16)

    def test_functions_and_precedence(self):
        values = {
            "-k^2": -9,
            "-(x+1)^2 + 2^3^2": -2.25 + 512,
            "-x^2": -0.25,
            "half + pi": 1.5 + math.pi,
            "atan2(x, -1) + pow(2,x) + log(x)": math.atan2(0.5, -1) + 2**0.5 + math.log(0.5),
            "erf(x) + max(0,1-x) + min(1, 5, x)": math.erf(0.5) + 1,
            "if(x >= 0 && x != 2, 1, 5)": 1,
            "(0.5 && 1) + (0.25 || 0) + (0.5 && x)": 3,
            # Wronskians and closed forms.
            "besselj(1,x+1)*bessely(0,x+1) - besselj(0,x+1)*bessely(1,x+1)": 2 / (1.5 * math.pi),
            "besseli(0,x+1)*besselk(1,x+1) + besseli(1,x+1)*besselk(0,x+1)": 1 / 1.5,
            "besselj(0.5,x+1)": math.sqrt(2 / (1.5 * math.pi)) * math.sin(1.5),
            "sphbesselj(0,x+1) + sphbessely(0,x+1)": (math.sin(1.5) - math.cos(1.5)) / 1.5,
            "legendre(2,x)": -0.125,
        }
        for formula, value in values.items():
            with self.subTest(formula):
                result = self.solve(
                    "Constants=k=max(2, 3), half=k/2",
                    "Mesh/Arguments=1 : 0.4 : 0.6",
                    "Discretization/Nodes=13",
                    f"Dirichlet/Value={formula}",
                    "Output/Probes=0.5,0.4",
                )
                self.assertAlmostEqual(result["probes"][0], value, delta=1e-10)

    def test_data_with_no_effect_get_warnings(self):
        result = self.solve(
            "Mesh/Arguments=1",
            "Equation/Diffusion=1+material",
            "Dirichlet/Value=id",
            "Neumann/Value=x",
            "Robin/Coefficient imaginary=1",
        )
        phrases = ("uses material", "uses id", "Neumann/Ids", "Robin/Ids")
        for warning, phrase in zip(result["warnings"], phrases, strict=True):
            self.assertIn(phrase, warning)

    def test_unmet_tolerance_is_reported(self):
        words = self.command(EXAMPLES / "l_shape.prm", ["Adaptivity/Cycles=2"])
        self.assertIn("tolerance not met", self.launch(words).stdout)
        result = self.solve("Adaptivity/Cycles=2", case=EXAMPLES / "l_shape.prm")
        self.assertIs(result["adaptivity"]["tolerance_met"], False)
        self.assertEqual(result["adaptivity"]["cycles"], 2)
        self.assertGreater(result["adaptivity"]["estimated_error"], 1e-7)
        self.assertTrue(result["warnings"])


class Generators(CommandTest):
    def check(self, dim, table, tolerance, *settings):
        for name, arguments in table:
            with self.subTest(name=name, arguments=arguments):
                mesh = [f"Mesh/Generator={name}", f"Mesh/Arguments={arguments}"]
                self.assertLess(self.solve(*quadratic(dim), *mesh, *settings)["error"], tolerance)

    def test_straight_2d(self):
        table = [
            ("hyper_cube", ""),
            ("Hyper_l", "-1 : 1 : TRUE"),
            ("hyper_cube_slit", ""),
            ("enclosed_hyper_cube", "0 : 1 : 0.5"),
            ("hyper_rectangle", "0,0 : 1,pi"),
            ("subdivided_hyper_rectangle", "0.25,0.75; 1,1 : 0,0 : 1,2 : true"),
            ("subdivided_hyper_L", "3,2 : 0,0 : 1,1 : 1,-1"),
            ("cheese", "1,2"),
            ("hyper_cross", "1,0,2,1"),
            ("simplex", "0,0; 1,0; 0,1"),
            ("general_cell", "0,0; 1,0; 0,1; 2,2"),
            ("parallelogram", "1,0; 0.5,1"),
            ("truncated_cone", ""),
        ]
        self.check(2, table, 1e-9)

    def test_straight_3d(self):
        table = [("hyper_L", ""), ("subdivided_parallelepiped", "2 : 1,0,0; 0.3,1,0; 0,0.2,1")]
        self.check(3, table, 1e-9)

    def test_curved_2d(self):
        table = [
            ("hyper_ball", ""),
            ("hyper_ball_balanced", "1,1 : 2"),
            ("half_hyper_ball", ""),
            ("quarter_hyper_ball", ""),
            ("hyper_shell", "0,0 : 1 : 2"),
            ("half_hyper_shell", "0,0 : 1 : 2"),
            ("quarter_hyper_shell", "0,0 : 1 : 2"),
            ("eccentric_hyper_shell", "0.1,0 : 0,0 : 1 : 2 : 8"),
            ("concentric_hyper_shells", "0,0 : 1 : 2 : 2"),
            ("hyper_cube_with_cylindrical_hole", ""),
            ("channel_with_cylinder", ""),
        ]
        self.check(2, table, 1e-7, "Discretization/Nodes=14")

    def test_curved_3d(self):
        table = [
            ("hyper_shell", "0,0,0 : 1 : 2 : 24"),
            ("cylinder", ""),
            ("subdivided_cylinder", "1"),
            ("torus", "2 : 0.5"),
            ("pipe_junction", "-2,0,0 : 0.5; 1,2,0 : 0.5; 1,-2,0 : 0.5 : 0,0,0 : 0.5 : 0.1"),
        ]
        self.check(3, table, 1e-2, "Discretization/Nodes=7")

    def test_cylinder_shell_has_ids(self):
        mesh = ["Mesh/Generator=cylinder_shell", "Mesh/Arguments=1 : 1 : 2 : 8 : 1 : true"]
        data = "Dirichlet/Value=id == 0 ? 0 : id == 1 ? log(2) : log(x^2+y^2)/2"
        ceiling = ["Neumann/Ids=3", "Neumann/Value=1-z"]
        solution = "Equation/Exact solution=log(x^2+y^2)/2"
        result = self.solve(
            "Dimension=3", *mesh, data, *ceiling, solution, "Discretization/Nodes=8"
        )
        self.assertLess(result["error"], 1e-4)


class Interface(CommandTest):
    def test_json(self):
        result = self.solve(*quadratic(2), "Solver/Device=CPU", "Output/Probes=1,1; 0,0;")
        self.assertEqual(result["device"], "cpu")
        self.assertEqual((result["leaves"], result["nodes"]), (4, 4 * 36))
        self.assertEqual([round(u, 10) for u in result["probes"]], [2, 1])
        self.assertGreater(result["peak_mb"], 1)
        seconds = result["seconds"]
        stages = sum(seconds[stage] for stage in ("setup", "leaves", "factor", "solve"))
        self.assertAlmostEqual(seconds["total"], stages, delta=1e-5)
        self.assertEqual(list(self.files()), [self.square])

    def test_table_and_default_output(self):
        result = self.launch(self.command(self.square, [*quadratic(2), "Output/Probes=1,1"]))
        for row in ("leaves +4", "relative error", "peak memory", r"u\(1, 1\) = 2", "solution.vtu"):
            self.assertRegex(result.stdout, row)
        self.assertTrue((self.directory / "solution.vtu").exists())

    def test_help_and_version(self):
        self.assertIn("--print-parameters", self.launch([PROGRAM, "--help"]).stdout)
        self.assertRegex(self.launch([PROGRAM, "--version"]).stdout, r"^steklov \d+\.\d+\.\d+ ")

    def test_printed_parameters_are_the_defaults_and_documented(self):
        text = self.launch([PROGRAM, "--print-parameters"]).stdout
        settings = ["Mesh/Generator=hyper_cube", "Equation/Source=1", "Output/Probes=0.3,0.4,0.5"]
        printed = self.solve(*settings, case=self.write("all.prm", text))
        empty = self.solve(*settings, case=self.write("empty.prm", ""))
        self.assertEqual((printed["nodes"], printed["probes"]), (1000, empty["probes"]))

        manual = (ROOT / "doc" / "parameter-file.md").read_text()
        for key in re.findall(r"set (.*?)(?: imaginary)? =", text):
            self.assertRegex(manual, f"[`/]{key}`")
