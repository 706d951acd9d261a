"""No reader drops or merges an element or a named group without a word."""

import random

import vtk
from harness import PROGRAM, CommandTest
from meshes import Grid, row

NAMES = ["inlet1", "outlet1", "Steel-1", "Copper-1", "Set-2", "wall", "top2", "b12", "a1_2", "rim"]

TRIANGLES = """netcdf mesh {{
dimensions: num_dim = 3; num_nodes = 4; num_el_blk = 1; num_side_sets = 1; num_el_in_blk1 = 2;
  num_nod_per_el1 = 3; num_side_ss1 = {n}; num_node_sets = 1; len_name = 8;
variables: double coord(num_dim, num_nodes); int eb_prop1(num_el_blk); int ss_prop1(num_side_sets);
  int connect1(num_el_in_blk1, num_nod_per_el1); connect1:elem_type = "TRI3";
  int elem_ss1(num_side_ss1); int side_ss1(num_side_ss1); char ns_names(num_node_sets, len_name);
data: coord = 0,1,1,0, 0,0,1,1, 0,0,0,0; eb_prop1 = 1; ss_prop1 = 4; connect1 = 1,2,3, 1,3,4;
  elem_ss1 = {elements}; side_ss1 = {sides}; ns_names = "pin";
}}"""


def abaqus(mesh, chance):
    """A part in an assembly. Returns the text, and the size of each named group."""
    kinds = ["CPS4", "DC2D4"] if mesh.dim == 2 else ["C3D8R", "SC8R", "COH3D8", "CSS8"]
    names, n, sizes = chance.sample(NAMES, 8), len(mesh.cells), {}
    text = "*Part, name=P\n*Node\n" + mesh.node_rows(", ")
    for k, (_, nodes) in enumerate(mesh.cells, 1):
        text += f"*Element, type={chance.choice(kinds)}\n" + row(k, *nodes, separator=",")
    cut = chance.randrange(1, n)
    for name, cells in zip(names, (range(1, cut + 1), range(cut + 1, n + 1)), strict=False):
        text += f"*Elset, elset=_{name}, internal\n" + row(*cells, separator=",")
        text += f"*Solid Section, elset=_{name}, material={name}\n,\n"
        sizes[name] = len(cells)
    for name, scope in ((names[2], ""), (names[3], ""), (names[3], ", instance=P-1")):
        if scope:
            text += "*End Part\n*Assembly\n*Instance, name=P-1, part=P\n*End Instance\n"
            text += f"*Node\n2, 9, 9, 9\n*Nset, nset={names[4]}\n2\n"
            sizes[names[4]], sizes[f"P-1.{name}"] = None, sizes[name]
        cells = chance.sample(range(1, n + 1), chance.choice((1, 2, n)))
        text += f"*Elset, elset={name}{scope}\n" + row(*cells, separator=",")
        sizes[name] = len(cells)
    for name in names[5:]:
        text += f"*Surface, name={name}\nP-1.{chance.randint(1, n)}, S{chance.randint(1, 4)}\n"
        sizes[name] = 1
    return text + "*End Assembly\n", sizes


def gmsh(mesh, chance):
    """Named groups of each dimension, and one that is empty."""
    names = chance.sample(NAMES, 5)
    dims_and_ids = ((mesh.dim, 1), (mesh.dim, 2), (mesh.dim - 1, 5), (0, 6), (mesh.dim, 7))
    listed = "".join(row(*key, f'"{name}"') for key, name in zip(dims_and_ids, names, strict=True))
    half = len(mesh.cells) // 2
    sizes = dict(zip(names, (half, half, len(mesh.faces), None, None), strict=True))
    mesh.faces.append((6, [2]))
    text = mesh.gmsh2({1: 15, 2: 1, 4: 3, 8: 5})
    return text.replace("$Nodes", f"$PhysicalNames\n5\n{listed}$EndPhysicalNames\n$Nodes"), sizes


def size_of(group):
    return group["count"]


class Losses(CommandTest):
    def test_each_named_group_is_kept_whole_or_named_in_a_warning(self):
        for seed in range(16):
            mesh = Grid(2 + seed % 2, seed)
            text, sizes = (abaqus if seed > 1 else gmsh)(mesh, random.Random(seed))
            with self.subTest(seed=seed):
                facts = self.describe(self.write("mesh", text))
                self.assertAlmostEqual(facts["volume"], 1, 12)
                groups = facts["materials"] + facts["boundaries"]
                found = {group.get("name", "").lower(): size_of(group) for group in groups}
                for name, size in sizes.items():
                    if name.lower() in found:
                        self.assertEqual(found[name.lower()], size, name)
                    else:
                        self.assertIn(f"'{name.lower()}'", " ".join(facts["warnings"]).lower())

    def test_an_element_that_sticks_out_gets_a_warning(self):
        for dim in (2, 3):
            mesh = Grid(dim)
            mesh.nodes[999] = (3, 3, 0)
            mesh.faces.append((0, [2, 999]))
            for write in (mesh.ucd, mesh.gmsh2, mesh.vtk):
                with self.subTest(dim=dim, format=write.__name__):
                    facts = self.describe(self.write("mesh", write()))
                    self.assertIn("1 are left out", " ".join(facts["warnings"]))

    def test_names_that_share_a_number_are_told_apart(self):
        text = Grid(2).abaqus().replace("Material-1", "Steel-1").replace("Material-2", "Copper-1")
        result = self.solve(
            f"Mesh/File={self.write('alloys.inp', text)}",
            'Equation/Diffusion=material == "Copper-1" ? 4 : 1',
            "Dirichlet/Value=x < 0.5 ? 4*x : 1.5+x",
            "Equation/Exact solution=x < 0.5 ? 4*x : 1.5+x",
        )
        self.assertLess(result["error"], 1e-12)

    def test_one_part_of_a_partition_is_refused(self):
        script = 'SetFactory("OpenCASCADE"); Rectangle(1) = {0,0,0,2,1};'
        for ghosts in ([], ["-part_ghosts"]):
            options = ["-format", "msh22", "-part", "2", *ghosts]
            whole = self.gmsh(script, "whole.msh", *options)
            self.assertAlmostEqual(self.describe(whole)["volume"], 2, 12)
            self.gmsh(script, "part.msh", *options, "-part_split")
            for part in (1, 2):
                result = self.launch([PROGRAM, "--describe", f"part_{part}.msh"])
                self.assertIn(f"only part {part}", result.stderr)

    def test_the_sides_of_triangles_in_either_count(self):
        for elements, sides, centroid in (
            ("1", "1", [0.5, 0]),
            ("2", "3", [0, 0.5]),
            ("1, 2", "2, 2", [0.75, 0.75]),
            ("1", "3", [0.5, 0]),
            ("2", "5", [0, 0.5]),
        ):
            text = TRIANGLES.format(n=len(sides.split()), elements=elements, sides=sides)
            self.launch(["ncgen", "-o", "mesh.e", self.write("mesh.cdl", text)])
            facts = self.describe("mesh.e")
            self.assertEqual([round(x, 9) for x in facts["boundaries"][-1]["centroid"]], centroid)
            self.assertEqual(len(facts["warnings"]), 1)
            self.assertIn("'pin'", facts["warnings"][0])

    def test_negative_tags_from_med(self):
        mesh = Grid(2)
        mesh.cells = [(-i, nodes) for i, nodes in mesh.cells]
        mesh.faces = [(-i, nodes) for i, nodes in mesh.faces]
        facts = self.describe(self.write("m.vtk", mesh.vtk().replace("MaterialID", "cell_tags")))
        self.assertEqual([group["id"] for group in facts["materials"]], [1, 2])
        self.assertEqual([group["id"] for group in facts["boundaries"]], [0, 5])

    def save(self, source, n_pieces=1):
        writer = vtk.vtkXMLUnstructuredGridWriter()
        writer.SetFileName(str(self.directory / "mesh.vtu"))
        writer.SetInputConnection(source.GetOutputPort())
        writer.SetNumberOfPieces(n_pieces)
        writer.Write()
        return self.describe("mesh.vtu")

    def test_pieces_are_joined(self):
        source = vtk.vtkCellTypeSource()
        source.SetCellType(vtk.VTK_HEXAHEDRON)
        source.SetBlocksDimensions(3, 2, 2)
        facts = self.save(source, 3)
        self.assertEqual((size_of(facts["boundaries"][0]), facts["warnings"]), (32, []))

    def test_cells_with_a_node_in_each_triangle(self):
        for kind, n, volume, bulge in (
            (vtk.vtkLagrangeTetra, 15, 1 / 6, 0.1 * 27 / 120),
            (vtk.vtkLagrangeWedge, 21, 1 / 2, 0.1 * 27 / 120),
        ):
            cell = kind()
            cell.GetPointIds().SetNumberOfIds(n)
            cell.GetPoints().SetNumberOfPoints(n)
            if n == 21:
                cell.SetOrder(2, 2, 2, n)
            cell.Initialize()
            places, points = cell.GetParametricCoords(), vtk.vtkPoints()
            points.SetDataTypeToDouble()
            for i in range(n):
                x, y, z = (round(60 * s) / 60 for s in places[3 * i : 3 * i + 3])
                points.InsertNextPoint(x, y, -0.1 if (x, y, z) == (1 / 3, 1 / 3, 0) else z)
            grid, source = vtk.vtkUnstructuredGrid(), vtk.vtkTrivialProducer()
            grid.SetPoints(points)
            grid.InsertNextCell(cell.GetCellType(), n, range(n))
            source.SetOutput(grid)
            self.assertAlmostEqual(self.save(source)["volume"], volume + bulge, 9)
