"""Files as people save them give the same result as clean ones."""

import codecs

from harness import CommandTest
from meshes import Grid

CASE = """\
# Température, à la main
set Dimension = 2
set Constants = k=1.5
subsection Mesh
  set File = maillé 1.MSH
end
subsection Equation
  set Source = -2*k  # Δu = 2k
end
subsection Dirichlet
  set Value = k*x^2 \\
              - y
end
subsection Discretization
  set Nodes = 6
  set Family = legendre
end
subsection Output
  set Probes = 0.5, 0.25
end
"""

ENCODINGS = {
    "clean": lambda text: text,
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16LE": lambda text: codecs.BOM_UTF16_LE + text.replace("\n", "\r\n").encode("utf-16-le"),
    "UTF-16BE": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-le"),
    "UTF-32": lambda text: text.encode("utf-32"),
    "no final newline": str.rstrip,
    "trailing blanks": lambda text: text.replace("\n", " \t\n"),
}


class SavedFiles(CommandTest):
    def check(self, case, mesh):
        self.write("mes données/maillé 1.MSH", mesh)
        result = self.solve(case=self.write("mes données/CAS 1.PRM", case))
        self.assertEqual(result["nodes"], 4 * 36)
        self.assertAlmostEqual(result["probes"][0], 0.125, delta=1e-11)

    def test_encodings(self):
        for name, encode in ENCODINGS.items():
            with self.subTest(name):
                self.check(encode(CASE), encode(Grid(2).gmsh4()))

    def test_other_mesh_formats_from_windows(self):
        grid = Grid(2)
        for text in (grid.gmsh2(), grid.ucd(), grid.vtk(), grid.abaqus()):
            self.check(CASE, ENCODINGS["UTF-16LE"](text.rstrip().replace(" 0", "\t0")))

    def test_spellings(self):
        for old, new in (
            ("  set ", "\tset\t"),
            (" = ", "\t=\t"),
            (" = ", "="),
            (" = ", "\u00a0=\u00a0"),
            ("-", "\u2212"),
            ("legendre", "LEGENDRE"),
            ("set Nodes", "SET NODES"),
            ("maillé 1.MSH", '"maillé 1.MSH"'),
        ):
            with self.subTest(new):
                self.check(CASE.replace(old, new), Grid(2).ucd())

    def test_comment_in_a_code_page(self):
        self.check("# Température\n".encode("cp1252") + CASE.encode(), Grid(2).ucd())

    def test_include(self):
        self.write("mes données/commun.prm", CASE.replace("k=1.5", "k=7"))
        self.check("include commun.prm\nset Constants = k=1.5\n", Grid(2).ucd())
