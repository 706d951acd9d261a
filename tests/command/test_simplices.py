"""Whole triangles and tetrahedra, together with each other feature."""

import json
import math
import xml.etree.ElementTree as ET

from harness import CommandTest, exact, quadratic
from scripts import BALLS, DISC, PIPE

DIMENSIONS = (2, 3)


def box(dim, n=2, low=0, high=1, nodes=8):
    return [
        f"Dimension={dim}",
        "Mesh/Generator=subdivided_hyper_cube_with_simplices",
        f"Mesh/Arguments={n} : {low} : {high} : true",
        f"Discretization/Nodes={nodes}",
    ]


def point(dim, *coordinates):
    return ",".join(map(str, coordinates[:dim]))


def each_axis(dim, pattern, joint):
    return joint.join(pattern.replace("#", axis) for axis in "xyz"[:dim])


class SimplexTest(CommandTest):
    def whole(self, *settings, ranks=1):
        """A run on whole simplices, which must not warn."""
        result = self.solve(*settings, "Mesh/Simplices=whole", ranks=ranks)
        self.assertEqual(result["warnings"], [])
        return result

    def geometry(self, script, nodes):
        name = self.write("part.geo", script)
        return ["Dimension=", f"Mesh/File={name}", f"Discretization/Nodes={nodes}"]


class Features(SimplexTest):
    def test_they_are_as_accurate_as_cut_ones_and_know_their_error(self):
        for dim, nodes in ((2, 5), (2, 8), (3, 5), (3, 7)):
            with self.subTest(dim=dim, nodes=nodes):
                wave = "sin(3*x+4*y+1)" if dim == 2 else "sin(3*x+2.4*y+3.2*z+1)"
                settings = [*box(dim, nodes=nodes), "Equation/Reaction=-25", *exact(wave)]
                whole, cut = self.solve(*settings), self.solve(*settings, "Mesh/Simplices=cut")
                self.assertEqual(cut["leaves"], (dim + 1) * whole["leaves"])
                self.assertLess(whole["error"], cut["error"])
                self.assertLess(abs(math.log(whole["estimated_error"] / whole["error"])), 1)

    def test_a_map_and_refinements(self):
        for dim in DIMENSIONS:
            mapped = "Mesh/Map=x+0.1*sin(y); y+0.1*x*x" + ("; z+0.1*x*y" if dim == 3 else "")
            settings = [*box(dim, 1, nodes=7), *quadratic(dim), mapped, "Mesh/Refinements=1"]
            self.assertLess(self.whole(*settings, ranks=dim - 1)["error"], 1e-8)

    def test_bloch_conditions(self):
        for dim, ranks in ((2, 1), (2, 2), (3, 1), (3, 2)):
            with self.subTest(dim=dim, ranks=ranks):
                result = self.whole(
                    *box(dim),
                    "Mesh/Periodic=0, 1",
                    f"Mesh/Bloch={point(dim, 1, 0, 0)}",
                    *exact("cos(x)*exp(y)"),
                    "Equation/Exact solution imaginary=sin(x)*exp(y)",
                    "Dirichlet/Value imaginary=sin(x)*exp(y)",
                    ranks=ranks,
                )
                self.assertLess(result["error"], 1e-9)

    def test_a_free_constant(self):
        for dim in DIMENSIONS:
            settings = ["Neumann/Ids=rest", "Dirichlet/Ids=", "Equation/Source=pi^2*cos(pi*x)"]
            result = self.whole(*box(dim), *settings, "Equation/Exact solution=cos(pi*x)")
            self.assertLess(result["error"], 1e-7)

    def test_a_cell_that_resonates(self):
        # The lowest eigenvalue of half the unit square is 5 pi^2.
        settings = [*box(2, 1, nodes=12), "Equation/Reaction=-5*pi^2", "Neumann/Ids=0"]
        result = self.whole(*settings, *exact("cos(pi*x)*cos(2*pi*y)"))
        self.assertLess(result["error"], 1e-9)

    def test_a_point_source_in_a_matched_layer(self):
        for dim, n, nodes, ranks, bound in (
            (2, 6, 9, 1, 1e-6),
            (2, 6, 9, 2, 1e-6),
            (3, 3, 9, 1, 1e-3),
        ):
            with self.subTest(dim=dim, ranks=ranks):
                result = self.whole(
                    *box(dim, n, -1.5, 1.5, nodes),
                    "Equation/Reaction=-9",
                    f"Matched layer/Thickness={3 / n}",
                    "Matched layer/Wavenumber=3",
                    f"Matched layer/Reflection={bound / 10}",
                    f"Point sources/Positions={point(dim, -0.1, 0.05, 0.2)}",
                    f"Output/Probes={point(dim, 0.2, 0.45, 0.2)}",
                    "Output/Far field=" + point(dim, 1, 0, 0),
                    "Discretization/Estimate=false",
                    ranks=ranks,
                )
                # (i/4) H0(1.5), and exp(1.5 i) / (2 pi).
                right = (
                    complex(-0.3824489237977588, 0.5118276717359181) / 4
                    if dim == 2
                    else complex(math.cos(1.5), math.sin(1.5)) / (2 * math.pi)
                )
                self.assertLess(abs(complex(*result["probes"][0]) / right - 1), bound)
                far = 1 / math.sqrt(24 * math.pi) if dim == 2 else 1 / (4 * math.pi)
                self.assertLess(abs(math.hypot(*result["far_field"][0]) / far - 1), 3 * bound)

    def test_scattering_by_a_soft_disc(self):
        script = """SetFactory("OpenCASCADE"); Disk(1) = {0,0,0,3}; Disk(2) = {0,0,0,2};
            Disk(3) = {0,0,0,1}; BooleanDifference{Surface{1,2}; Delete;}{Surface{3}; Delete;}
            Coherence; Mesh.MeshSizeMax = 0.7;"""
        settings = [
            *self.geometry(script, 9),
            "Equation/Reaction=-4",
            "Matched layer/Thickness=1",
            "Matched layer/Wavenumber=2",
            "Matched layer/Ball=0,0 : 2",
            "Incident wave/Direction=1,0; 0,1",
            "Output/Far field=4",
        ]
        whole, cut = self.whole(*settings), self.solve(*settings, "Mesh/Simplices=cut")
        for n in range(4):
            own = complex(*whole["runs"][0]["far_field"][n])
            self.assertLess(abs(own - complex(*cut["runs"][0]["far_field"][n])), 1e-5)
            self.assertLess(abs(own - complex(*whole["runs"][1]["far_field"][(n + 1) % 4])), 1e-5)

    def test_eigenmodes(self):
        for dim, ranks in ((2, 1), (2, 2), (3, 1)):
            result = self.whole(*box(dim), "Eigenmodes/Count=3", ranks=ranks)
            for found, right in zip(result["eigenvalues"], (dim, dim + 3, dim + 3), strict=True):
                self.assertAlmostEqual(found / math.pi**2, right, delta=1e-6)

    def test_time_steps(self):
        for dim, ranks in ((2, 1), (2, 2), (3, 1)):
            mode = each_axis(dim, "sin(pi*#)", "*")
            result = self.whole(
                *box(dim),
                f"Time/Initial value={mode}",
                f"Equation/Exact solution=exp(-{dim}*pi^2*t)*{mode}",
                "Time/End=0.02",
                "Time/Step=0.002",
                "Time/Scheme=sdirk4",
                ranks=ranks,
            )
            self.assertLess(result["error"], 1e-5)

    def test_a_sweep_with_fluxes_and_integrals(self):
        for dim in DIMENSIONS:
            result = self.whole(
                *box(dim),
                "Constants=k=1",
                "Sweep/Constant=k",
                "Sweep/Values=1, 2, 3",
                "Equation/Reaction=k^2",
                "Equation/Source flux=" + point(dim, "y", 0, 0).replace(",", ";"),
                *exact("exp(k*x)"),
                "Output/Fluxes=1",
                "Output/Integrals=y",
            )
            for k, run in enumerate(result["runs"], 1):
                self.assertAlmostEqual(run["fluxes"][0] / (k * math.exp(k)), 1, delta=1e-7)
                self.assertAlmostEqual(run["integrals"][0], math.expm1(k) / (2 * k), delta=1e-8)

    def test_output_files(self):
        for dim, ranks in ((2, 1), (3, 1), (3, 2)):
            settings = [*box(dim, nodes=5), *quadratic(dim), "Output/File=u.vtu"]
            result = self.whole(*settings, ranks=ranks)
            self.assertTrue((self.directory / result["file"]).is_file())
        piece = ET.parse(self.directory / "u.vtu").find(".//Piece")
        self.assertEqual(piece.get("NumberOfCells"), "40")


class Choice(SimplexTest):
    def test_auto_cuts_where_it_must(self):
        for more in (
            ["Adaptivity/Tolerance=1e-3"],
            ["Discretization/Family=chebyshev"],
            ["Solver/Method=exchange"],
            ["Discretization/Nodes=22"],
            ["Equation/Convection=1e4; 0"],
        ):
            with self.subTest(more):
                result = self.solve(*box(2), *exact("1+y"), *more)
                self.assertEqual(result["leaves"], 24)
                self.assertLess(result["error"], 1e-8)

    def test_a_dry_run_counts_whole_cells(self):
        result = self.launch([*self.command(self.square, box(3)), "--dry-run", "--json"])
        self.assertEqual(json.loads(result.stdout)["leaves"], 40)

    def test_refusals(self):
        self.refuse([*box(2), "Mesh/Simplices=whole", "Solver/Method=exchange"], "cut")
        self.refuse([*box(2), "Mesh/Simplices=whole", "Discretization/Nodes=22"], "20")
        self.refuse([*self.geometry(DISC, 5), "Mesh/Save=missing/saved.msh"], "missing")
        tiny = 'SetFactory("OpenCASCADE"); Sphere(1) = {0,0,0,1e-9};'
        self.refuse(self.geometry(tiny, 5), "smaller unit")


class Parts(SimplexTest):
    def test_a_saved_mesh_keeps_its_curves_and_names(self):
        on_pipe = [
            "Equation/Exact solution=-log2(x^2+y^2)/2",
            "Dirichlet/Ids=inside, outside",
            "Dirichlet/Value=id == inside",
            "Neumann/Ids=rest",
        ]
        on_disc = ["Equation/Source=1", "Equation/Exact solution=(1-x^2-y^2)/4"]
        for script, more, ranks in ((PIPE, on_pipe, 2), (DISC, on_disc, 1)):
            settings = [*self.geometry(script, 7), *more]
            first = self.whole(*settings, "Mesh/Save=saved.msh", ranks=ranks)
            again = self.whole(*settings, "Mesh/File=saved.msh")
            self.assertEqual(again["leaves"], first["leaves"])
            self.assertLess(again["error"], 1.5 * first["error"] + 1e-10)
            self.assertLess(first["error"], 1e-5)

    def test_a_refined_shell_stays_round(self):
        settings = [*self.geometry(BALLS, 5), *exact("1/sqrt(x^2+y^2+z^2)")]
        coarse, fine = (self.whole(*settings, f"Mesh/Refinements={n}") for n in (0, 1))
        self.assertLess(fine["error"], coarse["error"] / 16)

    def test_spheres_of_any_size(self):
        for radius in (1e-6, 3e-4, 1e5):
            with self.subTest(radius):
                script = f'SetFactory("OpenCASCADE"); Sphere(1) = {{0,0,0,{radius}}};'
                settings = [f"Equation/Source={6 / radius**2}", "Output/Probes=0,0,0"]
                result = self.whole(*self.geometry(script, 6), *settings)
                self.assertAlmostEqual(result["probes"][0], 1, delta=1e-6)

    def test_small_fillets_get_long_cells(self):
        script = """SetFactory("OpenCASCADE"); Box(1) = {0,0,0, 50,30,12};
            Cylinder(2) = {20,15,-1, 0,0,14, 6};
            BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
            Fillet{3}{Unique(Abs(Boundary{Surface{Abs(Boundary{Volume{3};})};}))}{0.8}"""
        result = self.whole(*self.geometry(script, 5), *exact("exp(x/30)*sin(1+y/30)"))
        self.assertLess(result["leaves"], 4000)
        self.assertLess(result["error"], 1e-5)

    def test_extruded_layers(self):
        script = """SetFactory("OpenCASCADE"); Disk(1) = {0,0,0,1}; Disk(2) = {0.65,0,0,0.33};
            BooleanFragments{Surface{1,2}; Delete;}{}
            Extrude{0,0,1}{Surface{:}; Layers{2}; Recombine;}"""
        self.assertAlmostEqual(self.describe(self.write("a.geo", script))["volume"], math.pi, 9)
        script += """
            Extrude{0,0,-1}{Surface{Surface In BoundingBox{0.3,-0.4,-0.1, 0.99,0.4,0.1}};
                            Layers{1}; Recombine;}"""
        volume = self.describe(self.write("b.geo", script))["volume"]
        self.assertAlmostEqual(volume, math.pi * (1 + 0.33**2), 9)
