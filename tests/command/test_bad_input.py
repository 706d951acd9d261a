"""Bad input gets one message that names the cause, and no file is written or replaced."""

from harness import PROGRAM, SQUARE, CommandTest


class BadInput(CommandTest):
    def setUp(self):
        super().setUp()
        self.write("solution.vtu", "an earlier result")

    def test_command_line(self):
        for words, phrase in (
            ([], "No parameter file"),
            (["--jsno"], "Unknown option '--jsno'"),
            (["a.prm", "--set"], "--set needs"),
            (["a.prm", "b.prm"], "one parameter file"),
            (["absent.prm"], "No such file"),
            (["."], "directory"),
        ):
            result = self.launch([PROGRAM, *words])
            self.assertEqual((result.returncode, result.stdout), (1, ""))
            self.assertIn(phrase, result.stderr)

    def test_parameter_files(self):
        for text, *phrases in (
            (SQUARE.replace("Nodes", "Ndoes"), "line 7", "'Discretization/Nodes'"),
            (SQUARE.replace("Discretization", "Discretisation"), "line 6", "'Discretization'"),
            (SQUARE + "set Nodes = 8", "line 9", "'Discretization/Nodes'"),
            (SQUARE.replace("= 6", "= six"), "line 7", "'six'"),
            (SQUARE.replace("set Nodes", "Nodes"), "line 7", "expected 'set"),
            (SQUARE.replace("= 6", "= 6 # see C:\\"), "line 7", "backslash"),
            (SQUARE.replace("end\n", "", 1), "line 5", "no 'end'"),
            (SQUARE[:-4], "cut short"),
            (SQUARE + "end", "closes no subsection"),
            ("include bad.prm", "include itself"),
            (b"\x7fELF\0\0\0\0", "not plain text"),
            ("#" * 2_000_000, "larger than"),
            ("", "No mesh is named"),
        ):
            with self.subTest(phrases):
                self.refuse([], *phrases, case=self.write("bad.prm", text))

    def test_values(self):
        self.refuse_each([
            ("Discretization/Nodes", "Section/Key=value"),
            ("Equation/Sorce=1", "'Equation/Source'"),
            ("Dimension=4", "from 2 to 3"),
            ("Discretization/Nodes=3", "from 4 to 64"),
            ("Discretization/Nodes=6.5", "whole number"),
            ("Discretization/Family=gauss", "chebyshev, legendre"),
            ("Constants=x=1", "variable's name"),
            ("Constants=k=1, k=2", "twice"),
            ("Time/End=-1", "negative"),
            ("Time/End=1", "Time/Step=0", "positive"),
            ("Time/End=1", "Time/Step=1e-30", "time steps"),
            ("Time/End=1", "Adaptivity/Tolerance=1e-3", "does not adapt"),
            ("Matched layer/Thickness=0.5", "Wavenumber: a value is missing"),
            ("Matched layer/Thickness=0.5", "Matched layer/Wavenumber=5", "fill the mesh"),
        ])  # fmt: skip

    def test_formulas(self):
        self.refuse_each([
            ("Equation/Source=sin(x", "Equation/Source: cannot read"),
            ("Equation/Source=2x", "cannot read"),
            ("Equation/Source=sine(x)", "'sine'"),
            ("Equation/Source=k*x", "'k', which is not defined"),
            ("Equation/Source=z", "'z', which is not available"),
            ("Equation/Source=nx", "'nx', which is not available"),
            ("Equation/Reaction=t", "'t', which is not available"),
            ("Robin/Coefficient=t", "'t', which is not available"),
            ("Mesh/Map=x; material", "'material', which is not available"),
            ("Equation/Source=x=1 ? 1 : 0", "'=='"),
            ("Equation/Source=0 < x <= 1", "chains"),
            ("Equation/Source=1/0", "not finite"),
            ("Equation/Diffusion=1;1", "1 or 4 formulas"),
            ("Equation/Convection=1", "2 formulas"),
        ])  # fmt: skip

    def test_decimal_commas(self):
        settings = [
            "Equation/Source=1,5",
            "Equation/Source=2*(0,5+x)",
            "Equation/Source=sin(0,5*x)",
            "Equation/Source=pow(x,0,5)",
            "Equation/Source=max(x,0,5)",
            "Equation/Convection=0,5; 1",
            "Constants=k=1,5",
            "Time/End=0,5",
            "Mesh/Arguments=2 : 0 : 1,5",
            "Output/Probes=0,5, 0,5",
        ]
        self.refuse_each((setting, "decimals with a point") for setting in settings)
        self.refuse(["Dimension=3", "Output/Probes=0,1, 1"], "decimal comma")

    def test_boundaries(self):
        self.refuse_each([
            ("Neumann/Ids=7", "no boundary id 7. Its ids are 0, 1, 2, 3"),
            ("Neumann/Ids=1", "Robin/Ids=1", "already has a Neumann"),
            ("Dirichlet/Ids=0,1", "boundary ids 2, 3"),
            ("Dirichlet/Ids=rest", "Neumann/Ids=rest", "only one"),
            ("Mesh/Periodic=0,1,0", "Neumann/Ids=1", "already has a periodic"),
            ("Mesh/Periodic=0,1,1", "do not match"),
            ("Mesh/Periodic=0,2,0", "do not match"),
            ("Mesh/Periodic=0,9,0", "no boundary id 9"),
            ("Mesh/Spherical=0 : 0,0", "does not have this shape"),
        ])  # fmt: skip

    def test_generators(self):
        table = [
            ("hyper_cub", "", "Did you mean 'hyper_cube'"),
            ("subdivided_hyper_cube_with_simplices", "2 : 1 : 0", "left must be less than right"),
            ("torus", "2 : 1", "Dimension = 3"),
            ("hyper_cube", "1 : 0", "left must be less than right"),
            ("hyper_cube", "0 : 1 : true : 1", "too many"),
            ("hyper_shell", "0,0", "inner_radius is missing"),
            ("hyper_shell", "0,0 : 1 : 2 : 1", "too small"),
            ("hyper_ball", "0,0 : -1", "positive"),
            ("subdivided_hyper_cube", "0", "out of range"),
            ("subdivided_hyper_rectangle", "2 : 0,0 : 1,1", "2 whole numbers"),
            ("subdivided_hyper_rectangle", "2,2 : 0,0,0 : 1,1,1", "2 coordinates"),
            ("subdivided_hyper_rectangle", "1,1; 1 : 0,0 : 1,1", "add up to 1"),
            ("subdivided_hyper_cube", "2000000000", " GB"),
            ("hyper_shell", "0,0 : 1 : 1+1e-12", " GB"),
            ("plate_with_a_hole", "0.4 : 1 : 1e12", " GB"),
        ]
        self.refuse_each(
            (f"Mesh/Generator={name}", f"Mesh/Arguments={arguments}", phrase)
            for name, arguments, phrase in table
        )

    def test_sizes(self):
        self.refuse_each([
            ("Mesh/Refinements=20", " GB"),
            ("Mesh/Refinements=1000", "out of range"),
            ("Mesh/Refinements=6", "Solver/Memory=0.001", " GB"),
        ])  # fmt: skip

    def test_what_the_solver_finds(self):
        self.refuse_each([
            ("Equation/Diffusion=x-0.5", "positive definite"),
            ("Equation/Source=sqrt(x-0.5)", "not finite at ("),
            ("Equation/Source=besselk(0, -1-x)", "not finite at ("),
            ("Equation/Exact solution=log(-x)", "not finite"),
            ("Time/End=1", "Equation/Source=sqrt(-t-x)", "not finite"),
            ("Mesh/Map=(x-0.3)^2; y", "inverted"),
            ("Neumann/Ids=rest", "Equation/Source=1", "defect is 1,"),
        ])  # fmt: skip

    def test_paths_are_checked_before_the_solve(self):
        fails_later = "Equation/Diffusion=x-0.5"
        self.write("folder.vtu/file", "")
        self.refuse_each([
            (fails_later, "Output/File=absent/u.vtu", "directory does not exist"),
            (fails_later, "Output/File=absent/u.vtu", "Time/End=1", "directory does not exist"),
            (fails_later, "Output/File=folder.vtu", "is a directory"),
            (fails_later, "Output/File=square.prm", "must end in .vtu"),
        ])  # fmt: skip
