"""Points and grids in CSV files, as pandas, numpy, R and Excel write them."""

import random

from harness import CommandTest, exact

POINTS = ((0.25, 0.75), (0.5, 0.125), (0.875, 0.625))


def lines(header, pattern, rows=POINTS):
    body = [pattern.format(*row, i=i, n=i + 1) for i, row in enumerate(rows)]
    return "\n".join([header] * bool(header) + body) + "\n"


class Points(CommandTest):
    def test_each_writers_file_gives_the_same_probes(self):
        for text, remark in (
            (lines(",x,y", "{i},{0},{1}"), None),
            (lines(",0,1", "{i},{0},{1}"), None),
            (lines("0,1", "{0},{1}"), "pandas"),
            (lines("", "{i},{0},{1}"), "labels"),
            (lines("Unnamed: 0,y,x", "{i},{1},{0}"), None),
            (lines("# y,x", "{1:.18e},{0:.18e}"), None),
            (lines("# Made today\n# y x", "{1} {0}"), None),
            (lines("# two points", "{0} {1}"), None),
            (lines("", " ({0:e}+0.0e+00j)  ({1:e}+0.0e+00j)"), None),
            (lines('"","y","x"', '"{n}",{1},{0}'), None),
            (lines('"y" "x"', '"{n}" {1} {0}'), None),
            (lines("pos_y,pos_x", "{1},{0}"), "'pos_x', 'pos_y' are read as x and y"),
            (lines("Northing,Easting", "{1},{0}"), "'Easting', 'Northing'"),
            (lines("id,RecY,RecX", "{n},{1},{0}"), "'RecX', 'RecY'"),
            (lines("a,b", "{0},{1}"), "'a', 'b'"),
            (lines("x_old,x,y", "9,{0},{1}"), None),
            ("name,x,y\n1,0.25,0.75\n2a,0.5,0.125\n3,0.875,0.625", None),
            ("1,0.25,0.75\n2a,0.5,0.125\n3,0.875,0.625", "labels"),
            ("x,gain,y,note\n0.25,,0.75,\n0.5,2,0.125,7\n0.875,3,0.625,old", None),
        ):
            with self.subTest(text):
                self.write("p.csv", text)
                result = self.solve(*exact("x+10*y"), "Output/Probes=p.csv")
                self.assertEqual([round(u, 9) for u in result["probes"]], [7.75, 1.75, 7.125])
                self.assertEqual(len(result["warnings"]), bool(remark), result["warnings"])
                self.assertIn(remark or "", "".join(result["warnings"]))

    def test_columns_in_any_order_among_others(self):
        chance = random.Random(1)
        for dim in (2, 3, 2, 3):
            points = [[round(chance.random(), 3) for _ in range(dim)] for _ in range(4)]
            columns = {"xyz"[a] + " (m)": [x[a] for x in points] for a in range(dim)}
            columns |= {"name": ["1", "2a", "3", "4"], "gain": ["", 1, "n/a", 2]}
            names, between = chance.sample(list(columns), dim + 2), chance.choice(",;\t")
            rows = [names, *zip(*(columns[name] for name in names), strict=True)]
            self.write("p.csv", "\n".join(between.join(map(str, row)) for row in rows))
            result = self.solve(f"Dimension={dim}", *exact("x+10*y"), "Output/Probes=p.csv")
            for u, x in zip(result["probes"], points, strict=True):
                self.assertAlmostEqual(u, x[0] + 10 * x[1], 10)

    def test_amplitudes_are_read_or_refused(self):
        settings = ["Point sources/Positions=s.csv", "Output/Fluxes=0,1,2,3"]
        for header, cell, total in (
            ("x,y,amplitude", "(1+1j)", 3 + 3j),
            ("x,y,amplitude", "2+3i", 6 + 9j),
            ("x,y,Amplitude", "200%", 6),
            ("# x,y,amplitude", "2", 6),
            ("x,y,amplitude_real,amplitude_imag", "1,-2", 3 - 6j),
        ):
            with self.subTest(cell):
                self.write("s.csv", lines(header, "{0},{1}," + cell))
                result = self.solve(*settings, "Discretization/Nodes=14")
                fluxes = [complex(*q) if total.imag else q for q in result["fluxes"]]
                self.assertAlmostEqual(sum(fluxes), -total, 7)
                self.assertEqual(result["warnings"], [])
        for header, cell, phrase in (
            ("x,y,amplitude", "2 W", "'amplitude'"),
            ("x,y,amplitude", "", "'amplitude'"),
            ("x,y,amplitude (dB)", "6", "no plain factors"),
        ):
            self.write("s.csv", lines(header, "{0},{1}," + cell))
            self.refuse(settings, phrase)
        self.write("s.csv", lines("", "{0},{1},2 W"))
        self.assertIn("column 3 is not used", self.solve(*settings)["warnings"][0])

    def test_a_million_probes(self):
        self.write("p.csv", "".join(f"{i % 997 / 997},{i % 991 / 991}\n" for i in range(10**6)))
        words = self.command(
            self.square, [*exact("x"), "Output/File=", "Output/Probes=p.csv", "Output/Table=t.csv"]
        )
        self.assertLess(len(self.launch(words).stdout), 2000)
        last = (self.directory / "t.csv").read_text().rsplit("\n", 2)[1].split(",")
        self.assertEqual(last[1], "999999")
        self.assertAlmostEqual(float(last[4]), 999999 % 997 / 997, 12)


class Grids(CommandTest):
    def test_a_header_and_an_index_are_no_data(self):
        rows = [[1.0 + i + 10 * j for j in range(3)] for i in range(4)]
        whole = [[int(x) for x in row] for row in rows]
        for text, shape, remark in (
            (lines(",0,1,2", "{i},{0},{1},{2}", rows), "", None),
            (lines(",0,1,2", "{i},{0},{1},{2}", whole), "", None),
            (lines('"","V1","V2","V3"', '"{n}",{0},{1},{2}', whole), "", None),
            (lines("0,1,2", "{0},{1},{2}", rows), "", "pandas"),
            (lines("0,1,2", "{0},{1},{2}", whole), ": 4,3", None),
            (lines("", "{i},{0},{1},{2}", rows), "", "rows' numbers"),
            (lines("", "{i},{0},{1},{2}", whole), ": 4,3", None),
        ):
            with self.subTest(text):
                self.write("v.csv", text)
                grid = f"Data/Grids=v : v.csv : 0,0 : 1,1 {shape}"
                result = self.solve(grid, *exact("1+3*x+20*y"), "Dirichlet/Value=v(x,y)")
                self.assertLess(result["error"], 1e-12)
                self.assertEqual(len(result["warnings"]), bool(remark), result["warnings"])
                self.assertIn(remark or "", "".join(result["warnings"]))

    def test_a_row_that_may_be_either_gets_a_warning(self):
        self.write("v.csv", "0,1,2\n1,2,3\n2,3,4")
        grid = "Data/Grids=v : v.csv : 0,0 : 1,1"
        result = self.solve(grid, *exact("2*x+2*y"), "Dirichlet/Value=v(x,y)")
        self.assertLess(result["error"], 1e-12)
        self.assertIn("taken for data", result["warnings"][0])
