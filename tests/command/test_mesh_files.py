"""Mesh files in each format, sound and damaged."""

import math
import random
import re

from harness import CommandTest, exact
from meshes import Grid, Mesh

# The solution is right only if the materials and the boundary id 5 are where they belong.
KINK = [
    "Equation/Diffusion=material",
    *exact("(x-0.5)*y/(x < 0.5 ? 1 : 2) + y"),
    "Neumann/Ids=5",
    "Neumann/Value=y",
]


def formats(mesh):
    return {
        "2.msh": mesh.gmsh2(),
        "4.msh": mesh.gmsh4(),
        "ucd.inp": mesh.ucd(),
        "3.vtk": mesh.vtk(),
        "5.vtk": mesh.vtk("5.1"),
        "abaqus.inp": mesh.abaqus(),
    }


def ring(dim, n=8):
    """Between the radii 1 (id 1) and 2 (id 2), about the point or the axis x = 3, y = 0."""
    nodes, cells, faces = {}, [], []
    for i in range(n):
        for r in (1, 2):
            for z in range(dim - 1):
                angle = 2 * math.pi * i / n
                nodes[100 * i + 10 * r + z] = (3 + r * math.cos(angle), r * math.sin(angle), z)
        a, b = 100 * i, 100 * ((i + 1) % n)
        base = [a + 10, a + 20, b + 20, b + 10]
        cells.append((0, base if dim == 2 else base + [v + 1 for v in base]))
        for r in (1, 2):
            edge = [a + 10 * r, b + 10 * r]
            faces.append((r, edge if dim == 2 else [*edge, edge[1] + 1, edge[0] + 1]))
    return Mesh(dim, nodes, cells, faces)


class MeshFiles(CommandTest):
    def use(self, text, dim=2):
        return [f"Dimension={dim}", f"Mesh/File={self.write('mesh', text).name}"]

    def test_formats_keep_ids(self):
        for dim in (2, 3):
            for seed, name in enumerate(formats(Grid(dim))):
                with self.subTest(dim=dim, format=name):
                    result = self.solve(*self.use(formats(Grid(dim, seed))[name], dim), *KINK)
                    self.assertLess(result["error"], 1e-9)
                    self.assertEqual((result["leaves"], result["warnings"]), (2**dim, []))

    def test_round_boundaries(self):
        settings = [
            "Equation/Exact solution=log((x-3)^2+y^2)/log(4)",
            "Dirichlet/Value=id-1",  # Right on the true circles only.
            "Discretization/Nodes=12",
        ]
        polygon = [*self.use(ring(2).gmsh2()), *settings]
        self.assertGreater(self.solve(*polygon)["error"], 1e-2)
        circles = ["Mesh/Spherical=1 : 3,0; 2 : 3,0", "Mesh/Refinements=1"]
        self.assertLess(self.solve(*polygon, *circles)["error"], 1e-9)
        cylinders = ["Mesh/Cylindrical=1, 2 : 3,0,7 : 0,0,2", "Neumann/Ids=0"]
        result = self.solve(*self.use(ring(3).gmsh2(), 3), *settings, *cylinders)
        self.assertLess(result["error"], 1e-6)

    def test_ids_on_inner_faces_are_ignored(self):
        mesh = Grid(2)
        mesh.faces.append((9, list(set(mesh.cells[0][1]) & set(mesh.cells[1][1]))))
        self.assertLess(self.solve(*self.use(mesh.gmsh4()), *exact("x*y"))["error"], 1e-10)

    def test_parts_that_are_not_joined_get_a_warning(self):
        mesh = Grid(2)
        mesh.nodes.update({1000 + n: mesh.nodes[n] for n in mesh.cells[0][1]})
        mesh.cells[0] = (1, [1000 + n for n in mesh.cells[0][1]])
        self.assertIn("slit", self.solve(*self.use(mesh.ucd()))["warnings"][0])

    def test_a_node_on_a_neighbours_face_gets_a_warning(self):
        # A skewed cell beside two that are a third and two thirds as high.
        plane = [(0, 0), (1, 0), (1.3, 3), (0, 3), (2, 0), (2, 1), (1.1, 1), (2, 3)]
        rings = [[1, 2, 3, 4], [2, 5, 6, 7], [7, 6, 8, 3]]
        for dim in (2, 3):
            levels = range(dim - 1)
            nodes = {n + 10 * z: (*x, z) for n, x in enumerate(plane, 1) for z in levels}
            cells = [(1, [n + 10 * z for z in levels for n in ring]) for ring in rings]
            result = self.solve(*self.use(Mesh(dim, nodes, cells, []).gmsh2(), dim))
            self.assertIn("slit", result["warnings"][0])

    def test_a_thin_plate_has_no_slit(self):
        nodes = {1: (0, 0, 0), 2: (1, 0, 0), 3: (1, 1e-5, 0), 4: (0, 1e-5, 0)}
        mesh = Mesh(2, nodes, [(1, [1, 2, 3, 4])], [])
        self.assertEqual(self.solve(*self.use(mesh.gmsh2()), "Dirichlet/Value=1")["warnings"], [])

    def test_unsuitable_meshes(self):
        square, cube = Grid(2), Grid(3)
        first = square.cells[0][1]

        def changed(cells=square.cells, faces=square.faces, **nodes):
            moved = {int(name[1:]): x for name, x in nodes.items()}
            return Mesh(2, {**square.nodes, **moved}, cells, faces).gmsh2()

        for text, dim, phrase in (
            (changed(n14=(0.5, 0.5, 0.2)), 2, "surface mesh"),
            (Mesh(2, cube.nodes, [], cube.faces).gmsh2(), 3, "Physical Volume"),
            (changed(cells=[]), 2, "Physical Surface"),
            (square.gmsh2(), 3, "Set Dimension = 2"),
            (cube.gmsh2(), 2, "Set Dimension = 3"),
            (square.gmsh4().replace("4.1 0 8\n", "4.1 1 8\n\1\0\0\0\n"), 2, "corrupt"),
            (square.vtk().replace("ASCII", "BINARY"), 2, "corrupt"),
            (changed(cells=[*square.cells, square.cells[0]]), 2, "listed twice"),
            (Mesh(3, cube.nodes, [(1, cube.cells[0][1][:5])], []).gmsh2({5: 7}), 3, "pyramids"),
            ("MFEM mesh v1.0\n", 2, "MFEM"),
            ("solid part\nfacet normal 0 0 1\n", 2, "STL"),
            (b"\x1f\x8b\x08\0\0\0", 2, "compressed"),
            ("<?xml version='1.0'?>", 2, "none of the formats"),
            ("", 2, "empty"),
            (changed(n14=(1.2, 0.5, 0)), 2, "inverted"),
            (changed(n14=square.nodes[11]), 2, "degenerate"),
            (changed(faces=[(5, [2, 26])]), 2, "no cell's face"),
            (changed(cells=[(1, [*first[:3], 999])]), 2, "node 999"),
            (changed(n14=("nan", 0, 0)), 2, "finite"),
            (square.ucd().replace("0.5", "0,5"), 2, "decimals with a point"),
            (square.abaqus().replace("0.5", "0,5"), 2, "decimal commas"),
            (square.abaqus().replace("10, 10, 1", "10, 999999999999, 1"), 2, "no element 11"),
            (square.gmsh2().replace("$Nodes\n9", "$Nodes\n99999999999"), 2, "count"),
            (square.ucd().replace("9 6 0", "9 5 0"), 2, "goes on"),
        ):
            with self.subTest(phrase):
                self.refuse(self.use(text, dim), "mesh file", phrase)
        self.refuse(["Mesh/File=absent.msh"], "absent.msh", "No such file")

    def test_truncated_files(self):
        for name, text in formats(Grid(2)).items():
            for share in (0.3, 0.9) if name != "abaqus.inp" else (0.3,):
                with self.subTest(format=name, share=share):
                    self.refuse(self.use(text[: int(share * len(text))]), "mesh file")

    def test_a_damaged_number_never_crashes(self):
        chance = random.Random(1)
        for name, text in formats(Grid(3)).items():
            for number in chance.sample(list(re.finditer(r"[\d.]+", text)), 5):
                damage = chance.choice(["", "-1", "0", "2", "4000000000", "1e300", "x"])
                with self.subTest(format=name, place=number.start(), damage=damage):
                    mesh = self.use(text[: number.start()] + damage + text[number.end() :], 3)
                    result = self.launch(self.command(self.square, [*mesh, *exact("x*y")]))
                    self.assertIn(result.returncode, (0, 1), result.stderr)
                    if result.returncode == 0:
                        error = re.search(r"relative error +(\S+)", result.stdout)[1]
                        self.assertLess(float(error), 1e-8)
                    else:
                        self.assertIn("steklov: error: ", result.stderr)
