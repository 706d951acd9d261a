"""Sources, grids, sweeps, scattering and eigenmodes."""

import cmath
import csv
import math
import re
import struct

import vtk
from harness import CommandTest, exact

OPEN_SPACE = [
    "Mesh/Arguments=6 : -1.5 : 1.5",
    "Constants=k=8",
    "Equation/Reaction=-k^2",
    "Matched layer/Thickness=0.5",
    "Matched layer/Wavenumber=k",
    "Discretization/Nodes=20",
]
LINE = [1 + i + 10 * j for i in range(3) for j in range(4)]  # 1 + 2 x + 30 y on the unit square.


def npy(values, shape, kind="<f8", fortran=False):
    header = f"{{'descr': '{kind}', 'fortran_order': {fortran}, 'shape': {shape}, }}\n".encode()
    data = struct.pack(f"{kind[0]}{len(values)}{'d' if kind[2] == '8' else 'f'}", *values)
    return b"\x93NUMPY\1\0" + struct.pack("<H", len(header)) + header + data


def segy(traces, order=">", lines=None):
    """`lines` has each trace's inline and crossline number."""
    content = bytearray(3600)
    content[3220:3226] = struct.pack(f"{order}3H", len(traces[0]), 0, 5)
    for trace, numbers in zip(traces, lines or [(0, 0)] * len(traces), strict=True):
        content += bytes(188) + struct.pack(f"{order}2i", *numbers) + bytes(44)
        content += struct.pack(f"{order}{len(trace)}f", *trace)
    return bytes(content)


def with_open_headers(data, encoding):
    """Adds two extended headers, and gives their count as -1."""
    texts = "".join(text.ljust(3200) for text in ("((Acme: Notes))", "((SEG: EndText))"))
    return data[:3504] + b"\xff\xff" + data[3506:3600] + texts.encode(encoding) + data[3600:]


class Survey(CommandTest):
    def table(self):
        with open(self.directory / "table.csv") as file:
            return list(csv.DictReader(file))

    def test_separate_sources_from_a_spreadsheet(self):
        self.write(
            "shots.csv", "\ufeffSurvey 1;;\r\n\r\nname;y (m);x (m)\r\nA;0,1;0,2\r\nB;-0,5;0\r\n"
        )
        self.write("phones.csv", "0.21,0.1\n0.9,-0.8\n0,-0.5\n")
        for ranks in (1, 2):
            result = self.solve(
                *OPEN_SPACE,
                "Point sources/Positions=shots.csv",
                "Point sources/Amplitudes=1, 2",
                "Point sources/Separate=true",
                "Output/Probes=phones.csv",
                "Output/Table=table.csv",
                ranks=ranks,
            )
            self.assertEqual([run["source"] for run in result["runs"]], [0, 1])
            self.assertIsNone(result["runs"][1]["probes"][2])
            self.assertIn("infinite", result["warnings"][0])
            for row in self.table()[:5]:
                n = int(row["source"])
                r = math.dist((float(row["x"]), float(row["y"])), ((0.2, 0.1), (0, -0.5))[n])
                bessel = sum(math.cos(8 * r * math.sin(math.pi * m / 40)) for m in range(40)) / 40
                self.assertAlmostEqual(float(row["u_imaginary"]), (1 + n) * bessel / 4, 8)
        self.refuse([*OPEN_SPACE, "Point sources/Positions=0,0; 3,0"], "(3, 0)", "outside")
        self.refuse(
            ["Point sources/Positions=0,0; 1,0", "Point sources/Amplitudes=1,2,3"], "3 amplitudes"
        )
        self.refuse([f"Output/Probes={self.write('gap.csv', '1,2' + chr(10) + '3,')}"], "line 2")

    def test_slips_get_a_warning(self):
        shot = [*OPEN_SPACE, "Discretization/Estimate=false", "Point sources/Positions=0,0"]
        self.write("amp.csv", "id,x,y,amp\n1,0,0,5\n")
        self.write("both.csv", "x,y,amplitude\n0,0,5\n")
        for *settings, phrase in (
            (*shot, "Point sources/Positions=amp.csv", "column 'amp'"),
            (*shot, "Point sources/Positions=both.csv", "Point sources/Amplitudes=2", "not used"),
            (*shot, "Output/Probes=1,0; 1.1,0", "(1.1, 0)"),
            (*shot, "Equation/Reaction=k^2", "-k^2"),
            ("Dirichlet/Value=id == 7 ? 1 : 2", "id with 7"),
            ("Equation/Reaction=1", "u is zero"),
            (
                "Dirichlet/Value=1",
                "Constants=n=1",
                "Sweep/Constant=n",
                "Sweep/Values=1,2",
                "uses n",
            ),
        ):
            with self.subTest(phrase):
                (warning,) = self.solve(*settings)["warnings"]
                self.assertIn(phrase, warning)

    def test_grids_in_each_format(self):
        rows = [LINE[4 * i : 4 * i + 4] for i in range(3)]
        for name, content, shape in (
            ("c.npy", npy(LINE, (3, 4)), ""),
            ("f.npy", npy([row[j] for j in range(4) for row in rows], (3, 4), ">f4", True), ""),
            ("v.csv", "".join(",".join(map(str, row)) + "\n" for row in rows), ""),
            ("v.txt", "\n".join(map(str, LINE)), ": 3,4"),
            ("v.bin", struct.pack("<12f", *LINE), ": 3,4"),
            ("v.segy", segy(rows), ""),
            ("little.segy", segy(rows, "<"), ""),
            ("ascii.segy", with_open_headers(segy(rows), "ascii"), ""),
            ("ebcdic.segy", with_open_headers(segy(rows), "cp037"), ""),
            (
                "more.npy",
                npy([r[j] for j in range(4) for r in rows], (3, 1, 4, 1), "<f8", True),
                ": 3,4",
            ),
            ("comma.csv", "".join(",".join(map(str, row)) + ",\n" for row in rows), ": 3,4"),
        ):
            with self.subTest(name):
                grid = f"Data/Grids=v : {self.write(name, content).name} : 0,0 : 1,1 {shape}"
                result = self.solve(
                    grid, "Equation/Reaction=v(x,y)", "Equation/Source=1+2*x+30*y", *exact("1")
                )
                self.assertLess(result["error"], 1e-12)
        use = "Equation/Reaction=v(x,y)"
        self.refuse(["Data/Grids=v : c.npy : 0,0 : 0.9,1", use], "does not cover")
        self.refuse(["Data/Grids=v : v.bin : 0,0 : 1,1", use], "shape must be stated")
        self.write("nan.npy", npy([1, 2, math.nan, 4], (2, 2)))
        self.refuse(["Data/Grids=v : nan.npy : 0,0 : 1,1", use], "NaN")
        self.write("one.npy", npy([8] * 4, (2, 2)))
        shot = [*OPEN_SPACE, "Point sources/Positions=0,0", "Output/Probes=0.5,0"]
        gridded = self.solve(
            *shot, "Data/Grids=v : one.npy : -1,-1 : 1,1", "Equation/Reaction=-v(x,y)^2"
        )
        self.assertAlmostEqual(
            *(complex(*r["probes"][0]) for r in (gridded, self.solve(*shot))), 12
        )

    def test_a_cube_of_traces_in_either_order(self):
        inlines = [(i, j) for i in range(3) for j in range(2)]
        for lines in (inlines, sorted(inlines, key=lambda line: line[1])):
            self.write("v.sgy", segy([[i + 5 * j] * 2 for i, j in lines], lines=lines))
            cube = ["Dimension=3", "Data/Grids=v : v.sgy : 0,0,0 : 1,1,1"]
            result = self.solve(
                *cube, "Dirichlet/Value=v(x,y,z)", "Equation/Exact solution=2*x+5*y"
            )
            self.assertLess(result["error"], 1e-12)
        self.refuse(["Data/Grids=v : v.sgy : 0,0 : 1,1"], "3 by 2 by 2")
        self.write("v.sgy", segy([[1, 2, 3]] * 4))
        self.refuse(["Dimension=3", "Data/Grids=v : v.sgy : 0,0,0 : 1,1,1 : 2,3,2"], "4 by 3")

    def test_tables_that_would_be_misread(self):
        grid = "Data/Grids=v : t.csv : 0,0 : 1,1"
        for text, *settings, phrase in (
            ("1,2\n,\n3,4", grid, "line 2"),
            ("1,2,\n3,4,", grid, "NaN"),
            ("1,2,#N/A\n3,4,#N/A", grid, "NaN"),
            ("x,y,v\n0,0,1\n0,1,2", grid, "list of points"),
            ("1,2\n3,4", grid, "Output/Probes=0,0", "Output/Table=t.csv", "overwrite"),
            ("id,x,y\n1,0.5,\n2,0.5,", "Output/Probes=t.csv", "column 3, 'y'"),
            ("x,y,amplitude\n0,0,1", "Dimension=3", "Point sources/Positions=t.csv", "x, y and z"),
        ):
            with self.subTest(text):
                self.write("t.csv", text)
                self.refuse(settings, phrase)
        self.solve("Dirichlet/Value=1", "Output/Table=t.csv")
        self.assertEqual((self.directory / "t.csv").read_text(), text)

    def test_each_run_of_a_sweep_is_as_it_would_be_alone(self):
        sweep = ["Constants=s=0, k=8", "Sweep/Constant=s", "Output/Table=table.csv"]
        self.solve(*sweep, *exact("x"), "Output/Probes=sqrt(s),0.5", "Sweep/Values=0.3 : -0.1 : 0")
        for row in self.table():
            self.assertAlmostEqual(float(row["x"]) ** 2, float(row["constant"]), 12)
            self.assertAlmostEqual(float(row["u"]), float(row["x"]), 12)

        sweep += ["Output/Probes=0.3,0.4"]
        self.solve(*sweep, "Eigenmodes/Count=3-s", "Sweep/Values=2, 1")
        self.assertEqual([row["mode"] for row in self.table()], ["0", "0", "1"])
        timed = ["Time/End=s", "Time/Step=0.5", "Equation/Source=1", "Sweep/Values=1, 2"]
        self.assertEqual([r["time"]["steps"] for r in self.solve(*sweep, *timed)["runs"]], [2, 4])

        shots = ["Point sources/Positions=s,0", "Point sources/Separate=true"]
        for values, *settings in (
            ("0, 0.5", *OPEN_SPACE, *shots, "Matched layer/Thickness=s"),
            ("0.25, 0.5, 0", *OPEN_SPACE, *shots, "Matched layer/Wavenumber=16*s"),
            ("1e-7, 0", "Equation/Source=1", "Adaptivity/Tolerance=s"),
        ):
            with self.subTest(settings):
                last = self.solve(*settings, *sweep, f"Sweep/Values={values}")["runs"][1]
                alone = self.solve(*settings, f"Constants=s={last['constant']}, k=8", sweep[-1])
                alone = alone.get("runs", [alone])[0]
                self.assertEqual(last.get("position"), alone.get("position"))
                pairs = (r["probes"][0] for r in (last, alone))
                self.assertAlmostEqual(
                    *(complex(*u) if "position" in last else u for u in pairs), 11
                )
        rough = self.solve(*sweep, "Equation/Source=sin(s*x)", "Sweep/Values=1, 90")
        self.assertIn("With s = 90: The solution is inaccurate", rough["warnings"][0])

    SWEEP = (
        "Constants=n=1, c=-n*pi^2",
        "Equation/Reaction=c",
        "Equation/Source=(2*pi^2+c)*sin(pi*x)*sin(pi*y)",
        "Equation/Exact solution=sin(pi*x)*sin(pi*y)",
        "Discretization/Nodes=12",
        "Sweep/Constant=n",
        "Output/Probes=0.5,0.5",
        "Output/Table=table.csv",
    )

    def test_a_sweep_outlives_a_resonance(self):
        runs = self.solve(*self.SWEEP, "Sweep/Values=1 : 1 : 3", ranks=2)["runs"]
        self.assertEqual([run["constant"] for run in runs], [1, 2, 3])
        self.assertIn("singular", runs[1]["failure"])
        self.assertLess(max(runs[0]["error"], runs[2]["error"]), 1e-9)
        self.assertEqual([row["u"] == "" for row in self.table()], [False, True, False])
        sizes = self.solve(
            "Constants=w=1",
            "Mesh/Arguments=2 : 0 : w",
            "Sweep/Constant=w",
            "Sweep/Values=2, 3",
            "Dirichlet/Value=1",
            "Output/Integrals=1",
        )
        self.assertEqual([round(run["integrals"][0], 9) for run in sizes["runs"]], [4, 9])

    def test_a_grating_has_blochs_phase(self):
        slab = [
            "Mesh/Generator=subdivided_hyper_rectangle",
            "Mesh/Arguments=1,3 : 0,0 : 1,3 : true",
            "Mesh/Periodic=0, 1",
            "Equation/Reaction=-100",
            "Matched layer/Thickness=1",
            "Matched layer/Box=-1,-1 : 2,2",
            "Incident wave/Wavenumber=10",
            "Incident wave/Direction=3,-4",
            "Discretization/Nodes=28",
            "Output/Probes=0.3,0.4",
        ]
        probe = complex(*self.solve(*slab, "Mesh/Bloch=6,0")["probes"][0])
        self.assertAlmostEqual(probe, -2j * cmath.exp(1.8j) * math.sin(3.2), 7)
        self.refuse(slab, "Bloch")

    def test_a_ring_that_a_map_closes_scatters(self):
        ring = ["Mesh/Generator=subdivided_hyper_rectangle", "Mesh/Map=x*cos(y); x*sin(y)"]
        ring += ["Mesh/Arguments=2,12 : 1,0 : 3,2*pi : true", "Mesh/Periodic=2,3,1"]
        ring += ["Equation/Reaction=-25", "Matched layer/Ball=0,0 : 2", "Discretization/Nodes=18"]
        ring += ["Matched layer/Thickness=1", "Matched layer/Wavenumber=5", "Output/Far field=64"]
        triangles = "Mesh/Generator=subdivided_hyper_rectangle_with_simplices"
        for ranks, *more in ((1,), (2,), (1, triangles, "Discretization/Nodes=14")):
            result = self.solve(*ring, *more, "Incident wave/Direction=1,0", ranks=ranks)
            far = [complex(*value) for value in result["far_field"]]
            # The optical theorem ties the scattered power to the forward amplitude.
            power = 2 * math.pi * sum(abs(value) ** 2 for value in far) / 64
            forward = -math.sqrt(8 * math.pi / 5) * (cmath.exp(0.25j * math.pi) * far[0]).real
            self.assertAlmostEqual(power, forward, 5)
            self.assertGreater(power, 4)
        self.refuse([*ring, "Mesh/Bloch=5,0"], "lie apart")

    def test_integrals_of_many_sources(self):
        places = [(0.1 + 0.8 * (i * 0.618 % 1), 0.1 + 0.004 * i) for i in range(200)]
        self.write("s.csv", "".join(f"{x},{y}\n" for x, y in places))
        weight = "Output/Integrals=2*pi^2*sin(pi*x)*sin(pi*y)"
        result = self.solve("Point sources/Positions=s.csv", weight, "Discretization/Nodes=14")
        total = sum(math.sin(math.pi * x) * math.sin(math.pi * y) for x, y in places)
        self.assertAlmostEqual(result["integrals"][0], total, 7)

    def test_integrals_with_weights_that_the_nodes_miss(self):
        spot = "exp(-((x-0.3)^2+(y-0.4)^2)/1e-4)/(pi*1e-4)"
        for ranks in (1, 2):
            weights = f"Output/Integrals={spot}; cos(150*x); x < 0.3"
            result = self.solve(*exact("1+y"), weights, ranks=ranks)
            narrow, wavy, cut = result["integrals"]
            self.assertAlmostEqual(narrow, 1.4, delta=1e-11)
            self.assertAlmostEqual(wavy, math.sin(150) / 100, delta=1e-11)
            self.assertAlmostEqual(cut, 0.45, delta=1e-3)
            self.assertEqual([warning[:8] for warning in result["warnings"]], ["Weight 3"])
        # Away from a source u is harmonic, so a round weight's mean is the value at its centre.
        shot = [
            "Point sources/Positions=0.2,0.3",
            "Output/Probes=0.3,0.4",
            "Discretization/Nodes=16",
        ]
        result = self.solve(*shot, f"Output/Integrals={spot}")
        self.assertAlmostEqual(result["integrals"][0], result["probes"][0], delta=1e-9)

    def test_fluxes_integrals_and_double_precision(self):
        for ranks, cells in ((1, "curved"), (2, "subdivided")):
            result = self.solve(
                *exact("1e6+x*y"),
                "Output/Fluxes=1, 2",
                "Output/Integrals=1; x",
                "Output/File=u.vtu",
                "Output/Precision=double",
                f"Output/Cells={cells}",
                ranks=ranks,
            )
            for value, wanted in zip(
                result["fluxes"] + result["integrals"],
                (0.5, -0.5, 1e6 + 1 / 4, 5e5 + 1 / 6),
                strict=True,
            ):
                self.assertAlmostEqual(value, wanted, 6)
            reader = vtk.vtkXMLGenericDataObjectReader()
            reader.SetFileName(str(self.directory / result["file"]))
            sizes = vtk.vtkCellSizeFilter()
            sizes.SetInputConnection(reader.GetOutputPort())
            sizes.ComputeSumOn()
            sizes.Update()
            grid = sizes.GetOutput()
            self.assertAlmostEqual(grid.GetFieldData().GetArray("Area").GetValue(0), 1)
            for n in range(grid.GetNumberOfPoints()):
                x, y, _ = grid.GetPoint(n)
                self.assertAlmostEqual(
                    grid.GetPointData().GetArray("u").GetValue(n), 1e6 + x * y, 6
                )

    def test_eigenmodes(self):
        modes = ["Eigenmodes/Count=3", "Eigenmodes/Near=5*pi^2", "Discretization/Nodes=12"]
        result = self.solve(*modes, "Output/File=modes.vtu", "Output/Probes=0.5,0.5")
        self.assertEqual(
            [round(x / math.pi**2, 9) for x in sorted(result["eigenvalues"][:2])], [5, 5]
        )
        self.assertIn(round(result["eigenvalues"][2] / math.pi**2, 9), (2, 8))
        self.assertLess(result["estimated_error"], 1e-10)
        text = (self.directory / "modes.vtu").read_text(errors="replace")
        self.assertEqual(re.findall(r'Name="(u_\d)"', text), ["u_0", "u_1", "u_2"])
        flow = ["Mesh/Periodic=0, 1; 2, 3", "Equation/Convection=1; 0", "Eigenmodes/Near=40"]
        values = self.solve(*modes, *flow, "Eigenmodes/Count=4", ranks=2)["eigenvalues"]
        self.assertAlmostEqual(max(x[1] for x in values), 2 * math.pi, 7)
