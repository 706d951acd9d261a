"""The formats that other programs write."""

import os

import vtk
from harness import PROGRAM, ROOT, CommandTest
from scripts import ON_HALVES, halves

FUZZ = os.environ.get("STEKLOV_FUZZ", str(ROOT / "build/tests/mesh/steklov_fuzz"))

# Each with Gmsh's options, and whether Steklov reads it without Gmsh.
FROM_GMSH = {
    "1.msh": (["-format", "msh1"], False),
    "2.msh": (["-format", "msh22", "-order", "2"], True),
    "2-binary.msh": (["-format", "msh22", "-bin"], False),
    "2-parametric.msh": (["-format", "msh22", "-save_parametric"], True),
    "4-parametric.msh": (["-save_parametric", "-order", "2"], True),
    "4-binary.msh": (["-bin", "-order", "3"], False),
    "salome.unv": (["-string", "Mesh.SaveGroupsOfElements = 1;"], False),
    "medit.mesh": (["-string", "Mesh.SaveElementTagType = 2;"], True),
    "binary.vtk": (["-bin", "-order", "2"], True),
    "abaqus.inp": (["-order", "2", "-string", "Mesh.SecondOrderIncomplete = 1;"], True),
}

CUBIT = """\
*HEADING
*NODE, NSET=ALLNODES
1, 0.0D0, 0.0D0, 0.0
2, 1.0D0, 0.0, 0.0
3, 0.2D1, 0.0, 0.0
4, 2.0, 1.0, 0.0
5, 1.0, 1.0, 0.0
6, 0.0, 10.0d-1, 0.0
*ELEMENT, TYPE = S4R,
 ELSET = EB11
1, 1, 2,
 5, 6
*ELEMENT, TYPE=S4R, ELSET=EB12
2, 2, 3, 4, 5
*ELSET, ELSET=SS1_E4
1,
*SURFACE, NAME=SS1
SS1_E4, E4
*SURFACE, NAME=SS2
2, E2
*SHELL SECTION, ELSET=EB11, MATERIAL=Default-Steel
*SOLID  SECTION, ELSET=EB12, MATERIAL=Default-Steel
"""

EXODUS = """netcdf mesh {
dimensions: num_dim = 3; num_nodes = 12; num_el_blk = 2; num_side_sets = 2; len_name = 8;
  num_el_in_blk1 = 1; num_nod_per_el1 = 8; num_el_in_blk2 = 2; num_nod_per_el2 = 6;
  num_side_ss1 = 1; num_side_ss2 = 1;
variables: double coord(num_dim, num_nodes); int eb_prop1(num_el_blk); int ss_prop1(num_side_sets);
  char ss_names(num_side_sets, len_name);
  int connect1(num_el_in_blk1, num_nod_per_el1); connect1:elem_type = "HEX8";
  int connect2(num_el_in_blk2, num_nod_per_el2); connect2:elem_type = "WEDGE6";
  int elem_ss1(num_side_ss1); int side_ss1(num_side_ss1);
  int elem_ss2(num_side_ss2); int side_ss2(num_side_ss2);
data: coord = 0,1,2,2,1,0, 0,1,2,2,1,0,  0,0,0,1,1,1, 0,0,0,1,1,1,  0,0,0,0,0,0, 1,1,1,1,1,1;
  eb_prop1 = 11, 12; ss_prop1 = 1, 2; ss_names = "inlet", "";
  connect1 = 1,2,5,6,7,8,11,12; connect2 = 2,3,4,8,9,10, 2,4,5,8,10,11;
  elem_ss1 = 1; side_ss1 = 4; elem_ss2 = 2; side_ss2 = 2;
}"""

# Each with its number of nodes, and the measure of its image under (x, y (1 + x), z).
VTK_CELLS = (
    (vtk.vtkQuadraticTriangle, 6, 2 / 3),
    (vtk.vtkQuadraticQuad, 8, 3 / 2),
    (vtk.vtkBiQuadraticQuad, 9, 3 / 2),
    (vtk.vtkQuadraticTetra, 10, 5 / 24),
    (vtk.vtkQuadraticWedge, 15, 2 / 3),
    (vtk.vtkBiQuadraticQuadraticWedge, 18, 2 / 3),
    (vtk.vtkQuadraticHexahedron, 20, 3 / 2),
    (vtk.vtkTriQuadraticHexahedron, 27, 3 / 2),
    (vtk.vtkLagrangeTriangle, 28, 2 / 3),
    (vtk.vtkLagrangeQuadrilateral, 25, 3 / 2),
    (vtk.vtkLagrangeTetra, 84, 5 / 24),
    (vtk.vtkLagrangeWedge, 75, 2 / 3),
    (vtk.vtkLagrangeHexahedron, 125, 3 / 2),
)


def bent_cell(kind, n):
    cell = kind()
    cell.GetPointIds().SetNumberOfIds(n)
    cell.GetPoints().SetNumberOfPoints(n)
    if hasattr(cell, "SetUniformOrderFromNumPoints"):
        cell.SetUniformOrderFromNumPoints(n)
    cell.Initialize()
    places = cell.GetParametricCoords()
    points = vtk.vtkPoints()
    points.SetDataTypeToDouble()
    for i in range(n):
        x, y, z = (round(60 * s) / 60 for s in places[3 * i : 3 * i + 3])
        points.InsertNextPoint(x, y * (1 + x), z)
    grid, material = vtk.vtkUnstructuredGrid(), vtk.vtkIntArray()
    grid.SetPoints(points)
    grid.InsertNextCell(cell.GetCellType(), n, range(n))
    material.SetName("material")
    material.InsertNextValue(7)
    grid.GetCellData().AddArray(material)
    return grid


class Formats(CommandTest):
    def check(self, name, *settings):
        result = self.solve(f"Mesh/File={name}", *ON_HALVES, *settings)
        self.assertLess(result["error"], 1e-9)
        self.assertEqual(result["warnings"], [])

    def test_what_gmsh_writes(self):
        for kind in ("triangles quadrilaterals", "tetrahedra"):
            for name, (options, _) in FROM_GMSH.items():
                with self.subTest(kind=kind, format=name):
                    named = [
                        "Dirichlet/Ids=inlet",
                        "Neumann/Value=4*(id == far_end)",
                        "Equation/Diffusion=material == steel ? 4 : 1",
                    ]
                    self.check(self.gmsh(halves(kind), name, *options), *named * ("inp" in name))

    def test_abaqus_from_cubit(self):
        self.check(self.write("cubit.inp", CUBIT), 'Dirichlet/Value=material != "Default-Steel"')

    def test_exodus(self):
        self.write("mesh.cdl", EXODUS)
        for kind in ("nc4", "nc6"):
            self.launch(["ncgen", "-k", kind, "-o", "mesh.e", "mesh.cdl"])
            self.check("mesh.e", "Dirichlet/Ids=inlet")

    def write_vtk(self, grid, style):
        writer = (
            vtk.vtkUnstructuredGridWriter() if style < 2 else vtk.vtkXMLUnstructuredGridWriter()
        )
        if style < 2:
            writer.SetFileType(1 + style)
        else:
            writer.SetDataMode(min(style - 2, 2))
            writer.SetEncodeAppendedData(style == 4)
            writer.SetCompressorType(style % 2)
        writer.SetFileName(str(self.directory / f"{style}.{'vtk' if style < 2 else 'vtu'}"))
        writer.SetInputData(grid)
        writer.Write()
        return writer.GetFileName()

    def test_curved_cells_of_vtk(self):
        for i, (kind, n, volume) in enumerate(VTK_CELLS):
            with self.subTest(kind=kind.__name__):
                mesh = self.write_vtk(bent_cell(kind, n), i % 6)
                facts = self.describe(mesh)
                self.assertAlmostEqual(facts["volume"], volume, 9)
                self.assertEqual(facts["materials"][0]["id"], 7)
                linear = ["Dimension=", "Equation/Exact solution=y", "Dirichlet/Value=y"]
                self.assertLess(self.solve(f"Mesh/File={mesh}", *linear)["error"], 1e-9)

    def test_the_table_of_describe(self):
        table = self.launch([PROGRAM, "--describe", self.gmsh(halves("hexahedra"))]).stdout
        for row in (
            "8 hexahedra",
            "(0, 0, 0) to (2, 1, 1)",
            "12 'steel': 4 cells, volume 1, centroid (1.5, 0.5, 0.5)\n",
        ):
            self.assertIn(row, table)

    def test_damaged_files_are_read_or_refused(self):
        own = [self.write("cubit.inp", CUBIT)]
        own += [self.write_vtk(bent_cell(vtk.vtkLagrangeWedge, 18), style) for style in range(6)]
        foreign = ["mesh.e"]
        self.launch(["ncgen", "-o", "mesh.e", self.write("mesh.cdl", EXODUS)])
        for name, (options, is_own) in FROM_GMSH.items():
            (own if is_own else foreign).append(
                self.gmsh(halves("prisms hexahedra"), name, *options)
            )
        for count, files in ((500, own), (6, foreign)):
            result = self.launch([FUZZ, str(count), *files])
            self.assertEqual(result.returncode, 0, result.stdout + result.stderr)
            self.assertGreater(sum(map(int, result.stdout.split())), count * len(files) / 4)
