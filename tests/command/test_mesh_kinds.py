"""Each kind of cell, straight and curved, and geometries."""

import math

from harness import CommandTest, exact
from scripts import BALLS, DISC, HALVES, KINDS, LAYERS, ON_HALVES, PIPE, SECTOR, halves

PARABOLOID = ["Equation/Source=1", "Equation/Exact solution=(1-x^2-y^2)/4"]
HARMONIC = exact("(x^2+y^2)^3*sin(6*atan2(y,x)+1)")


def measures(groups):
    return {group["id"]: round(group["measure"], 9) for group in groups}


class Cells(CommandTest):
    def test_each_kind_keeps_its_measures_and_ids(self):
        for kind, (dim, _) in KINDS.items():
            with self.subTest(kind):
                mesh = self.gmsh(halves(kind))
                facts = self.describe(mesh)
                self.assertEqual((facts["dimension"], " ".join(facts["cells"])), (dim, kind))
                self.assertEqual(measures(facts["materials"]), {11: 1, 12: 1})
                self.assertEqual(measures(facts["boundaries"]), {0: 4 * dim - 4, 1: 1, 2: 1, 3: 1})
                pieces = {"triangles": 1, "tetrahedra": 1, "prisms": 3}
                if kind in pieces:
                    self.assertEqual(facts["leaves"], pieces[kind] * facts["cells"][kind])
                result = self.solve(f"Mesh/File={mesh}", *ON_HALVES, ranks=2 if " " in kind else 1)
                self.assertLess(result["error"], 1e-10)
                self.assertEqual(result["warnings"], [])

    def test_prisms_on_tetrahedra(self):
        mesh = self.gmsh(HALVES + LAYERS + "Extrude {0,0,-1} {Surface{1,2};}")
        self.assertEqual(list(self.describe(mesh)["cells"]), ["tetrahedra", "prisms"])
        result = self.solve("Dimension=3", f"Mesh/File={mesh}", *exact("x*y+z"))
        self.assertLess(result["error"], 1e-10)

    def test_the_nodes_of_each_order_are_where_gmsh_puts_them(self):
        # One misplaced node would bend a straight cell, and p = 5 would no longer be exact.
        for kind in ("triangles quadrilaterals", "tetrahedra", "prisms hexahedra"):
            for order, incomplete in ((2, 0), (2, 1), (3, 1), (4, 0), (5, 1), (7, 0)):
                with self.subTest(kind=kind, order=order, incomplete=incomplete):
                    script = f"{halves(kind)}Mesh.SecondOrderIncomplete = {incomplete};"
                    mesh = self.gmsh(script, "mesh.msh", "-order", str(order))
                    result = self.solve(f"Mesh/File={mesh}", *ON_HALVES, "Discretization/Nodes=5")
                    self.assertLess(result["error"], 1e-9)

    def test_a_curved_rim_converges_with_its_order(self):
        for more in ("", "Mesh.SecondOrderIncomplete = 1; Mesh.RecombineAll = 1;", LAYERS):
            script = DISC + more.replace("1,2", "1")
            misses = []
            for order in (2, 4, 8):
                facts = self.describe(self.gmsh(script, "disc.msh", "-order", str(order)))
                self.assertEqual(facts["order"], order)
                misses.append(abs(facts["volume"] - math.pi))
            with self.subTest(more):
                self.assertLess(misses[0], 2e-3)
                self.assertLess(misses[1], misses[0] / 100)
                self.assertLess(misses[2], 1e-11)

    def test_the_shape_survives_refinement_and_adaptivity(self):
        disc = [f"Mesh/File={self.gmsh(DISC, 'disc.msh', '-order', '8')}", *PARABOLOID]
        self.assertLess(
            self.solve(*disc, "Mesh/Refinements=2", "Discretization/Nodes=8")["error"], 1e-9
        )
        for ranks in (1, 2):
            peak = "exp(-200*((x-0.9)^2+y^2))"
            result = self.solve(
                *disc,
                f"Equation/Source=(800-160000*((x-0.9)^2+y^2))*{peak}+1",
                f"Equation/Exact solution={peak}+(1-x^2-y^2)/4",
                f"Dirichlet/Value={peak}",
                "Adaptivity/Tolerance=1e-8",
                ranks=ranks,
            )
            self.assertTrue(result["adaptivity"]["tolerance_met"])
            self.assertLess(result["error"], 1e-7)

    def test_flat_corners_are_split(self):
        square = ["Mesh/Generator=hyper_cube", "Mesh/Arguments=-sqrt(0.5) : sqrt(0.5)"]
        disc = self.solve(*square, "Mesh/Spherical=0 : 0,0", *PARABOLOID, "Discretization/Nodes=16")
        self.assertEqual(disc["leaves"], 5)
        self.assertLess(disc["error"], 1e-10)
        ball = self.solve(
            *square,
            "Dimension=3",
            "Mesh/Spherical=0 : 0,0,0",
            "Equation/Source=6",
            "Equation/Exact solution=1.5-x^2-y^2-z^2",
            "Discretization/Nodes=18",
        )
        self.assertLess(ball["error"], 1e-8)
        rod = self.solve(
            "Dimension=3",
            "Mesh/Generator=subdivided_hyper_rectangle",
            "Mesh/Arguments=1,1,2 : -sqrt(0.5),-sqrt(0.5),0 : sqrt(0.5),sqrt(0.5),1 : true",
            "Mesh/Cylindrical=0, 1, 2, 3 : 0,0,0 : 0,0,1",
            "Neumann/Ids=4, 5",
            *PARABOLOID,
            "Discretization/Nodes=14",
        )
        self.assertLess(rod["error"], 1e-9)

    def test_tetrahedra_are_bent_onto_a_sphere(self):
        script = 'SetFactory("OpenCASCADE"); Sphere(1) = {0,0,0,1};'
        mesh = self.gmsh(script, "ball.msh", "-clmin", "0.8", "-clmax", "0.8")
        result = self.solve(
            "Dimension=",
            f"Mesh/File={mesh}",
            "Mesh/Spherical=0 : 0,0,0",
            "Equation/Source=6",
            "Equation/Exact solution=1-x^2-y^2-z^2",
            "Discretization/Nodes=9",
        )
        self.assertLess(result["error"], 1e-8)


class Geometries(CommandTest):
    def test_a_spherical_shell(self):
        for name in ("shell.brep", "shell.step"):
            self.gmsh(BALLS, name, "-0")
        self.assertAlmostEqual(self.describe("shell.brep")["volume"], 7 * math.pi / 6, 11)
        result = self.solve(
            "Dimension=",
            "Mesh/File=shell.step",
            "Equation/Exact solution=1/sqrt(x^2+y^2+z^2)-1",
            "Dirichlet/Value=id == 2",
            "Discretization/Nodes=11",
        )
        self.assertLess(result["error"], 1e-8)

    def test_a_cylindrical_shell(self):
        result = self.solve(
            "Dimension=",
            f"Mesh/File={self.write('pipe.geo', PIPE)}",
            "Equation/Exact solution=-log2(x^2+y^2)/2",
            "Dirichlet/Ids=inside, outside",
            "Dirichlet/Value=id == inside",
            "Neumann/Ids=rest",
            "Discretization/Nodes=10",
            ranks=2,
        )
        self.assertLess(result["error"], 1e-8)

    def test_the_size_bounds_the_cells(self):
        disc = self.write("disc.geo", 'SetFactory("OpenCASCADE"); Disk(1) = {0,0,0,1};')
        settings = [f"Mesh/File={disc}", *PARABOLOID, "Discretization/Nodes=10"]
        coarse, fine = self.solve(*settings), self.solve(*settings, "Mesh/Size=0.2")
        self.assertLess(coarse["leaves"], 33)
        self.assertGreater(fine["leaves"], math.pi / (0.2**2 / 2))
        self.assertLess(max(coarse["error"], fine["error"]), 1e-10)

    def test_a_sector_is_periodic_by_rotation(self):
        turn = "Periodic Curve{3} = {1} Rotate{{0,0,1}, {0,0,0}, Pi/3};"
        settings = [*HARMONIC, "Dimension=", "Discretization/Nodes=12"]
        flat = [f"Mesh/File={self.write('flat.geo', SECTOR + turn)}", *settings]
        wrong_on_the_sides = "Dirichlet/Value=(x^2+y^2)^3*sin(6*atan2(y,x)+1)*(id != 1)*(id != 3)"
        for ranks in (1, 2):
            result = self.solve(
                *flat, "Mesh/Periodic=1, 3", wrong_on_the_sides, "Mesh/Refinements=1", ranks=ranks
            )
            self.assertLess(result["error"], 1e-10)
        self.refuse([*flat, "Mesh/Periodic=1, 2"], "do not match by a shift or a rotation")

        solid = (
            SECTOR + "Transfinite Surface{1}; Recombine Surface{1};" + LAYERS.replace("1,2", "1")
        )
        solid += 'Physical Surface("a") = {13}; Physical Surface("b") = {21};'
        solid += 'Physical Surface("low") = {1}; Physical Surface("high") = {26};'
        result = self.solve(
            f"Mesh/File={self.write('solid.geo', solid)}",
            *settings,
            "Mesh/Periodic=a, b; low, high",
            ranks=2,
        )
        self.assertLess(result["error"], 1e-8)

    def test_only_a_file_named_geo_is_run(self):
        touch = f'SystemCall "touch {self.directory}/ran";\n'
        binary = self.gmsh(halves("triangles"), "mesh.msh", "-bin")
        self.write("mesh.msh.opt", touch)
        self.describe(binary)
        for name, start in (
            ("a.msh", ""),
            ("b.msh", "$NOD\n"),
            ("c.step", ""),
            ("d.brep", "// CASCADE Topology V1\n"),
            ("e.unv", ""),
        ):
            self.refuse([f"Mesh/File={self.write(name, start + touch)}"], "mesh file")
        self.assertFalse((self.directory / "ran").exists())
        self.refuse([f"Mesh/File={self.write('bad.geo', 'Point(1 = {0};')}"], "Gmsh says")


class Names(CommandTest):
    def use(self, kind="triangles", more=""):
        mesh = self.gmsh(halves(kind) + more, "mesh.msh", "-format", "msh22")
        return [f"Mesh/File={mesh}", *ON_HALVES]

    def test_names_work_where_ids_do(self):
        result = self.solve(
            *self.use(
                more='Physical Surface("all", 5) = {1, 2}; Physical Curve("ends", 4) = {3, 6};'
            ),
            "Equation/Diffusion=(material == all) * (steel == material ? 4 : 1)",
            "Dirichlet/Ids=inlet",
            'Neumann/Value=id == "far end" && id == ends && id != 1 ? 4 : 0',
        )
        self.assertLess(result["error"], 1e-10)

    def test_wrong_names(self):
        settings = self.use(more='Physical Curve("ends", 4) = {3, 6};')
        for setting, *phrases in (
            ("Dirichlet/Ids=outlet", "'outlet'", "1 'inlet', 2 'far end', 3 'screen'"),
            ("Equation/Source=material == iron", "'iron'", "11 'air', 12 'steel'"),
            ("Robin/Ids=ends", "4 'ends' already has a Dirichlet", "1 'inlet'"),
            ("Robin/Ids=screen", "only Dirichlet"),
        ):
            self.refuse([*settings, setting], *phrases)

    def test_an_inner_face_takes_dirichlet_data(self):
        for kind, more, ranks in (
            ("triangles", "Adaptivity/Tolerance=1e-9", 1),
            ("quadrilaterals", "Discretization/Family=chebyshev", 2),
            ("prisms hexahedra", "Solver/Method=two-grid", 2),
        ):
            result = self.solve(
                *self.use(kind),
                more,
                "Mesh/Refinements=1",
                "Dirichlet/Ids=inlet, screen",
                "Dirichlet/Value=id == screen ? 9 : 0",
                "Equation/Exact solution=x < 1 ? 9*x : 8+x",
                ranks=ranks,
            )
            self.assertLess(result["error"], 1e-10)
