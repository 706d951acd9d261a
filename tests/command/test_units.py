"""The units of length, of the coefficients and of the data must not matter."""

from harness import CommandTest, exact

# Generators with their arguments; L is the unit of length.
MESHES = (
    (2, "hyper_shell", "L,0 : L : 2*L : 6 : true"),
    (2, "hyper_ball_balanced", "0,0 : L"),
    (2, "plate_with_a_hole", "L/2 : L : L : L : L : L : 0,0"),
    (2, "subdivided_hyper_rectangle", "2,3 : 0,0 : L,L : true"),
    (3, "hyper_shell", "0,0,0 : L : 2*L : 24"),
    (3, "hyper_ball", "0,0,L : L"),
    (3, "cylinder", "L : L"),
    (3, "torus", "2*L : L"),
)


class Units(CommandTest):
    def wave(self, dim, length=1, a=1, size=1):
        return [
            f"Dimension={dim}",
            f"Constants=L={length}, A={a}, U={size}",
            "Equation/Diffusion=A",
            "Equation/Reaction=-0.5*A/L^2",
            "Equation/Source=0.5*A/L^2*U*sin((0.6*x+0.8*y)/L)",
            *exact("U*sin((0.6*x+0.8*y)/L)"),
        ]

    def expect_same(self, result, usual):
        self.assertEqual((result["leaves"], result["warnings"]), (usual["leaves"], []))
        self.assertAlmostEqual(result["error"] / usual["error"], 1, delta=0.01)
        self.assertAlmostEqual(result["estimated_error"] / usual["estimated_error"], 1, delta=0.1)

    def test_lengths(self):
        for dim, name, arguments in MESHES:
            mesh = [f"Mesh/Generator={name}", f"Mesh/Arguments={arguments}"]
            mesh += [f"Mesh/Refinements={int(dim == 2 or name == 'hyper_ball')}"]
            usual = self.solve(*mesh, *self.wave(dim))
            for length in (1e-12, 1e12):
                with self.subTest(name=name, dim=dim, length=length):
                    self.expect_same(self.solve(*mesh, *self.wave(dim, length)), usual)

    def test_a_boundary_that_is_made_round(self):
        mesh = ["Mesh/Generator=hyper_ball", "Mesh/Arguments=0,0 : L", "Mesh/Spherical=0 : 0,0"]
        usual = self.solve(*mesh, *self.wave(2), "Mesh/Refinements=1")
        self.expect_same(self.solve(*mesh, *self.wave(2, 1e-12), "Mesh/Refinements=1"), usual)

    def test_coefficients_and_data(self):
        for method in ("direct", "two-grid"):
            mesh = ["Mesh/Generator=hyper_ball", "Mesh/Arguments=0,0 : L"]
            mesh += [f"Solver/Method={method}", "Discretization/Nodes=9"]
            usual = self.solve(*mesh, *self.wave(2))
            extremes = ((1, 1e-30, 1), (1, 1e30, 1e-100), (1e-12, 1e12, 1e100), (1e12, 1e-12, 1))
            for scales in extremes:
                with self.subTest(method=method, scales=scales):
                    self.expect_same(self.solve(*mesh, *self.wave(2, *scales)), usual)

    def test_adaptivity(self):
        corner = ["Mesh/Generator=hyper_L", "Mesh/Arguments=-L : L", "Equation/Source=1/L^2"]
        corner += ["Adaptivity/Tolerance=1e-5", "Output/Probes=-L/2,L/2"]
        usual, *others = (self.solve(*corner, f"Constants=L={x}") for x in (1, 1e-12, 1e12))
        for result in others:
            self.assertEqual(result["nodes"], usual["nodes"])
            self.assertAlmostEqual(result["probes"][0], usual["probes"][0], delta=1e-10)
