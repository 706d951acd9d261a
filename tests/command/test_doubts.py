"""Input that is legal, but whose result would be wrong without a word."""

import math

from harness import CommandTest, exact
from meshes import Grid, Mesh

ROD = ["Neumann/Ids=2,3", "Discretization/Nodes=10"]


class Doubts(CommandTest):
    def warns(self, phrase, *settings):
        result = self.solve(*settings)
        self.assertIn(phrase, " ".join(result["warnings"]))
        return result

    def test_an_unresolved_outflow_layer(self):
        flow = [*ROD, "Equation/Convection=1;0", "Equation/Source=1"]
        for family in ("chebyshev", "legendre"):
            settings = [*flow, f"Discretization/Family={family}", "Equation/Diffusion=1e-3"]
            self.warns("Convection dominates", *settings)
        self.assertEqual(self.solve(*flow, "Equation/Diffusion=0.05")["warnings"], [])

    def test_unresolved_data(self):
        self.warns("not resolved", "Dirichlet/Value=sin(40*x)")

    def test_rounding_is_measured(self):
        def plate(thickness):
            return [
                *ROD,
                "Mesh/Generator=subdivided_hyper_rectangle",
                f"Mesh/Arguments=4,1 : 0,0 : 1,{thickness} : true",
                *exact("1+x"),
            ]

        result = self.warns("ill-conditioned", *plate(1e-5))
        said = float(result["warnings"][0].split("about ")[1].split(". ")[0])
        self.assertLess(abs(math.log10(said / result["error"])), 1)
        self.refuse(plate(3e-8), "ill-conditioned")

    def test_a_flow_that_only_leaves(self):
        mesh = ["Mesh/Arguments=8 : -1 : 1", "Discretization/Nodes=16"]
        self.refuse([*mesh, "Equation/Convection=100*x;100*y"], "ill-conditioned")

    def test_a_resonance_turned_in_the_complex_plane(self):
        turned = ["Equation/Diffusion=0", "Equation/Diffusion imaginary=1"]
        settings = [*turned, "Equation/Reaction imaginary=-2*pi^2", "Discretization/Nodes=14"]
        self.refuse(settings, "singular")

    def test_rough_coefficients_and_maps(self):
        disc = "((x-0.5)^2+(y-0.5)^2 < 0.09)"
        source = "Equation/Source=1"
        self.warns("coefficient c varies", source, f"Equation/Reaction=100*{disc}")
        self.warns("convection b varies", source, f"Equation/Convection=10*{disc};0")
        self.warns("varies too fast", source, "Mesh/Map=x;y*(1+0.2*sin(40*x))")

    def test_adaptivity_sees_a_source_that_jumps_beside_a_face(self):
        result = self.solve(
            *ROD,
            "Equation/Source=x<0.51",
            "Equation/Exact solution=x<0.51 ? 0.37995*x-x^2/2 : 0.13005*(1-x)",
            "Adaptivity/Tolerance=5e-4",
        )
        self.assertTrue(result["adaptivity"]["tolerance_met"])
        self.assertLess(result["error"], 5e-3)

    def test_crank_nicolson_rings(self):
        start = "Time/Initial value=sin(pi*x)*sin(pi*y)"
        settings = ["Discretization/Nodes=12", start, "Time/End=2"]
        self.warns("the time step", *settings, "Time/Step=1")
        settings.append("Discretization/Estimate=false")
        self.warns("too long for Crank-Nicolson", *settings, "Time/Step=1")
        self.assertEqual(self.solve(*settings, "Time/Step=0.02")["warnings"], [])

    def test_keys_that_have_no_effect(self):
        settings = ["Time/Step=1", "Matched layer/Wavenumber=1", "Equation/Source=t"]
        settings += ["Neumann/Ids=rest", "Equation/Reaction=1", "Dirichlet/Value=5"]
        phrases = ("Time/End", "Thickness", "uses t", "Dirichlet data", "zero at every")
        for warning, phrase in zip(self.solve(*settings)["warnings"], phrases, strict=True):
            self.assertIn(phrase, warning)
        layer = ["Thickness=0.5", "Wavenumber=1", "Box=0,0 : 1,1"]
        self.refuse([f"Matched layer/{key}" for key in layer], "no cell is in the layer")

    def test_shells_have_their_ids(self):
        r = "sqrt((x-3)^2+(y-2)^2+(z-1)^2)"
        for kind, n, flat in (("", 24, ""), ("half_", 0, "2"), ("quarter_", 0, "2,3,4")):
            result = self.solve(
                "Dimension=3",
                f"Mesh/Generator={kind}hyper_shell",
                f"Mesh/Arguments=3,2,1 : 1 : 1.1 : {n} : true",
                f"Neumann/Ids={flat}",
                "Dirichlet/Value=id",
                f"Equation/Exact solution=11-11/{r}",
                "Discretization/Nodes=8",
            )
            self.assertLess(result["error"], 1e-2)

    def test_periodic_faces_match_by_a_shift_at_any_scale(self):
        trapezoid = ["Mesh/Generator=general_cell", "Mesh/Arguments=0,0; 1,0; 0,1; 2,1 : true"]
        self.refuse([*trapezoid, "Mesh/Periodic=0,1,0"], "do not match by a shift")
        nodes = {
            1 + i + 2 * j: (1000 * i, 500 * j + 1e-8 * i, 0) for i in range(2) for j in range(3)
        }
        faces = [(1, [1, 3]), (1, [3, 5]), (2, [2, 4]), (2, [4, 6])]
        mesh = Mesh(2, nodes, [(1, [1, 2, 4, 3]), (1, [3, 4, 6, 5])], faces)
        file = f"Mesh/File={self.write('mesh', mesh.gmsh2())}"
        self.assertLess(self.solve(file, "Mesh/Periodic=1,2,0", *exact("y"))["error"], 1e-10)

    def test_parts_that_overlap(self):
        mesh = Grid(2)
        corners = [(0.2, 0.2, 0), (0.4, 0.2, 0), (0.4, 0.4, 0), (0.2, 0.4, 0)]
        mesh.nodes.update(enumerate(corners, 1000))
        mesh.cells.append((3, [1000, 1001, 1002, 1003]))
        self.warns("2 parts", f"Mesh/File={self.write('mesh', mesh.gmsh2())}")
