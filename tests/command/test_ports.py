"""Ports, their S-parameters, and sweeps that interpolate."""

import cmath
import csv
import math

from harness import CommandTest

DUCT = [
    "Mesh/Generator=subdivided_hyper_rectangle",
    "Mesh/Arguments=4,2 : 0,0 : 2,1 : true",
    "Equation/Reaction=-k^2",
    "Ports/Ids=0,1",
    "Discretization/Nodes=12",
]
RIGID = [*DUCT, "Neumann/Ids=rest"]
SLAB = "Equation/Reaction=-(k*(abs(x-1) < 0.5 ? n : 1))^2"


def matrix(result):
    return [[complex(*entry) for entry in row] for row in result["s_parameters"]]


def through_slab(outside, inside):
    """The wave that passes SLAB, which has these wavenumbers along the duct."""
    mismatch = (outside / inside + inside / outside) / 2
    return cmath.exp(1j * outside) / (cmath.cos(inside) - 1j * mismatch * cmath.sin(inside))


class PortTest(CommandTest):
    def expect_lossless_and_reciprocal(self, result, bound):
        s = matrix(result)
        for j in range(len(s)):
            self.assertAlmostEqual(sum(abs(row[j]) ** 2 for row in s), 1, delta=bound)
            for i in range(j):
                self.assertAlmostEqual(s[i][j], s[j][i], delta=bound)

    def expect_straight(self, result, wavenumbers, length, bound):
        """Each mode of a uniform guide must pass with its phase, and within its error bar."""
        n = len(wavenumbers)
        self.assertEqual(len(result["port_modes"]), 2 * n)
        for mode, wanted in zip(result["port_modes"], 2 * wavenumbers, strict=True):
            self.assertAlmostEqual(mode["wavenumber"], wanted, delta=bound)
        for i, row in enumerate(matrix(result)):
            for j, value in enumerate(row):
                wanted = cmath.exp(1j * wavenumbers[i % n] * length) if abs(i - j) == n else 0
                self.assertAlmostEqual(value, wanted, delta=bound)
                self.assertLess(
                    abs(value - wanted), 10 * result["s_parameter_errors"][i][j] + 1e-10
                )
        self.assertEqual(result["warnings"], [])


class Ports(PortTest):
    def test_a_duct_passes_each_mode_whatever_its_cells(self):
        wavenumbers = [math.sqrt(49 - (n * math.pi) ** 2) for n in range(3)]
        triangles = "Mesh/Generator=subdivided_hyper_rectangle_with_simplices"
        for extra in [
            [],
            [triangles],
            [triangles, "Mesh/Simplices=cut"],
            ["Solver/Method=two-grid"],
        ]:
            with self.subTest(extra):
                result = self.solve(*RIGID, "Constants=k=7", *extra)
                self.expect_straight(result, wavenumbers, 2, 1e-8)
        self.expect_straight(self.solve(*DUCT, "Constants=k=7", ranks=3), wavenumbers[1:], 2, 1e-8)

    def test_a_mode_just_over_its_cut_off_is_not_reflected(self):
        k = math.pi * (1 + 1e-6)
        result = self.solve(*DUCT, f"Constants=k={k!r}")
        self.expect_straight(result, [math.sqrt(k**2 - math.pi**2)], 2, 1e-7)
        under = self.solve(*DUCT, "Constants=k=3")
        self.assertEqual((under["port_modes"], under["s_parameters"]), ([], []))
        self.assertIn("No mode propagates", under["warnings"][0])

    def test_a_round_pipe_has_the_same_repeated_modes_at_both_ends(self):
        self.write(
            "pipe.geo",
            'SetFactory("OpenCASCADE"); Cylinder(1)={0,0,0,0.6,0.8,0,1}; Physical Volume(1)={1};'
            'Physical Surface("in")={3}; Physical Surface("out")={2};',
        )
        case = self.write("pipe.prm", "subsection Mesh\nset File = pipe.geo\nend\n")
        settings = ["Equation/Reaction=-2.5^2", "Ports/Ids=in,out", "Neumann/Ids=rest"]
        wavenumbers = [2.5, *2 * [math.sqrt(2.5**2 - 1.8411837813406593**2)]]
        for ranks in (1, 2):
            result = self.solve(*settings, "Discretization/Nodes=6", case=case, ranks=ranks)
            self.expect_straight(result, wavenumbers, 1, 1e-4)

    def test_a_body_of_revolution_has_the_modes_of_its_order(self):
        settings = [*DUCT, "Constants=k=5", "Equation/Axis=x", "Neumann/Ids=3"]
        for order, roots in [(0, [0, 3.8317059702075123]), (2, [3.0542369282271403])]:
            result = self.solve(*settings, f"Equation/Azimuthal order={order}")
            self.expect_straight(result, [math.sqrt(25 - r**2) for r in roots], 2, 1e-8)

    def test_lined_walls_and_a_lossy_medium_damp_the_mode(self):
        q = 0.8 - 0.3j  # The mode is cos(q y).
        alpha = q * cmath.tan(q)
        result = self.solve(
            *DUCT,
            "Definitions=k = 2 + 0.1*I",
            "Neumann/Ids=2",
            "Robin/Ids=3",
            f"Robin/Coefficient={alpha.real!r} + I*({alpha.imag!r})",
        )
        beta = cmath.sqrt((2 + 0.1j) ** 2 - q**2)
        self.assertAlmostEqual(result["port_modes"][0]["attenuation"], beta.imag, 9)
        self.assertAlmostEqual(matrix(result)[1][0], cmath.exp(2j * beta), 9)

    def test_a_port_may_lie_right_behind_an_obstacle(self):
        def scatter(length, cells):
            return self.solve(
                *RIGID,
                f"Mesh/Arguments={cells},4 : {-length},0 : {length},1 : true",
                "Constants=k=4",
                "Equation/Diffusion=abs(x) < 0.25 ? 1 + 3*y*cos(2*pi*x)^2 : 1",
            )

        near, far = scatter(0.25, 4), scatter(1.25, 20)
        self.expect_lossless_and_reciprocal(near, 1e-9)
        for first, second, errors in zip(
            matrix(near), matrix(far), near["s_parameter_errors"], strict=True
        ):
            for x, y, error in zip(first, second, errors, strict=True):
                self.assertAlmostEqual(abs(x), abs(y), delta=min(3 * error, 1e-6))

    def test_the_orders_of_a_doubly_periodic_port_are_plane_waves(self):
        for bloch in [(0, 0), (0.7, -0.4)]:
            result = self.solve(
                "Dimension=3",
                "Mesh/Generator=subdivided_hyper_rectangle",
                "Mesh/Arguments=2,2,1 : 0,0,0 : 1,1,0.5 : true",
                "Mesh/Periodic=0,1; 2,3",
                f"Mesh/Bloch={bloch[0]}, {bloch[1]}, 0",
                "Equation/Reaction=-7.5^2",
                "Ports/Ids=4,5",
                "Discretization/Nodes=11",
            )
            orders = [mode["order"] for mode in result["port_modes"][:5]]
            self.assertEqual(sorted(orders), [[-1, 0], [0, -1], [0, 0], [0, 1], [1, 0]])
            across = [
                math.hypot(*(q + 2 * math.pi * n for q, n in zip(bloch, o, strict=True)))
                for o in orders
            ]
            self.expect_straight(result, [math.sqrt(7.5**2 - q**2) for q in across], 0.5, 1e-6)

    def test_an_open_guide_has_only_its_bound_modes(self):
        k, wavenumbers = 2 * math.pi, []
        most = k * math.sqrt(1.5**2 - 1) / 2
        for m in range(3):  # The modes of a slab of width 1 have u = most cos(u - m pi / 2).
            low, high = m * math.pi / 2, (m + 1) * math.pi / 2
            for _ in range(60):
                u = (low + high) / 2
                low, high = (u, high) if u < most * math.cos(u - m * math.pi / 2) else (low, u)
            wavenumbers.append(math.sqrt((1.5 * k) ** 2 - 4 * u**2))
        guide = [
            *DUCT,
            "Constants=k=2*pi",
            "Equation/Reaction=-(k*(abs(y) < 0.5 ? 1.5 : 1))^2",
            "Matched layer/Box=-9,-4.5 : 9,4.5",
            "Matched layer/Thickness=1",
            "Matched layer/Wavenumber=k",
            "Discretization/Nodes=18",
        ]
        result = self.solve(*guide, "Mesh/Arguments=2,11 : 0,-5.5 : 2,5.5 : true")
        self.expect_straight(result, wavenumbers, 2, 1e-6)

        narrow = ["Mesh/Arguments=2,5 : 0,-2.5 : 2,2.5 : true", "Matched layer/Box=-9,-1.5 : 9,1.5"]
        result = self.solve(*guide, *narrow)
        miss = abs(matrix(result)[5][2] - cmath.exp(2j * wavenumbers[2]))
        self.assertAlmostEqual(math.log10(result["s_parameter_errors"][5][2] / miss), 0, delta=1)

        # Radiation leaves through the port too, so its place makes no difference.
        def radiate(length):
            mesh = f"Mesh/Arguments={2 * length},11 : {-length},-5.5 : {length},5.5 : true"
            source = ["Point sources/Positions=0.3,1", "Output/Probes=-0.6,2"]
            return complex(*self.solve(*guide, mesh, *source)["probes"][0])

        self.assertAlmostEqual(radiate(1), radiate(3), delta=1e-6)

    def test_a_source_in_a_duct_sends_its_power_through_the_ports(self):
        result = self.solve(*RIGID, "Constants=k=4", "Point sources/Positions=0.2,0.3")
        self.assertNotIn("s_parameters", result)
        beta = math.sqrt(16 - math.pi**2)
        shapes = [(4, 0.5), (beta, math.sqrt(2 / beta) * math.cos(0.3 * math.pi))]
        wanted = [0.5j * size * cmath.exp(1j * b * way) for way in (0.2, 1.8) for b, size in shapes]
        for value, error, exact in zip(
            result["leaving"], result["leaving_errors"], wanted, strict=True
        ):
            self.assertAlmostEqual(complex(*value), exact, delta=min(10 * error, 1e-6))

    def test_adaptivity_meets_its_tolerance_at_a_corner(self):
        self.write(
            "step.geo",
            'SetFactory("OpenCASCADE"); Rectangle(1)={0,0,0,2,1}; Rectangle(2)={1,0.5,0,2,1};'
            "Physical Surface(1)=BooleanDifference{Surface{1};Delete;}{Surface{2};Delete;};"
            'Physical Curve("in")=Curve In BoundingBox{-1,-1,-1,0.1,2,1};'
            'Physical Curve("out")=Curve In BoundingBox{1.9,-1,-1,3,2,1};',
        )
        case = self.write("step.prm", "subsection Mesh\nset File = step.geo\nend\n")
        settings = ["Equation/Reaction=-16", "Ports/Ids=in,out", "Neumann/Ids=rest"]
        rough, fine = (
            self.solve(*settings, f"Adaptivity/Tolerance={tolerance}", case=case)
            for tolerance in (1e-4, 1e-7)
        )
        self.assertTrue(fine["adaptivity"]["tolerance_met"])
        self.expect_lossless_and_reciprocal(fine, 1e-9)
        self.assertAlmostEqual(matrix(rough)[2][0], matrix(fine)[2][0], delta=1e-4)

    def test_refusals(self):
        duct = [*DUCT, "Constants=k=4"]
        self.refuse_each(
            [
                (*duct, "Ports/Ids=0,2", "touch at"),
                (*duct, "Ports/Ids=0,0", "named twice"),
                (*duct, "Neumann/Ids=0", "already has a Neumann condition"),
                (*duct, "Mesh/Map=x + 0.1*y^2; y", "not flat"),
                (*duct, "Equation/Convection=1; 0", "has convection"),
                (*duct, "Equation/Diffusion=1; 0.3; 0.3; 1", "normal as an axis"),
                (*duct, "Eigenmodes/Count=1", "stationary waves"),
                (*duct, "Solver/Method=exchange", "another method"),
                (*duct, "Output/Touchstone=s.s2p", "a sweep of the frequency"),
                (
                    *duct,
                    "Matched layer/Thickness=0.5",
                    "Matched layer/Wavenumber=k",
                    "Matched layer/Box=0.5,0 : 1.5,1",
                    "behind the matched layer",
                ),
            ]
        )


class Sweeps(PortTest):
    def sweep(self, values, tolerance, *settings, ranks=1):
        keys = ["Sweep/Constant=k", f"Sweep/Values={values}", f"Sweep/Tolerance={tolerance}"]
        return self.solve(*keys, *settings, ranks=ranks)

    def test_a_slab_across_a_cut_off(self):
        for ranks in (1, 2):
            result = self.sweep("0.5:0.01:5", 1e-6, *RIGID, SLAB, "Constants=k=1, n=2", ranks=ranks)
            self.assertLess(result["solves"], 70)
            self.assertEqual(result["warnings"], [])
            for run in result["runs"]:
                k, s = run["constant"], matrix(run)
                n = len(s) // 2
                self.assertEqual(n, 1 if k < math.pi else 2)
                for m in range(n):
                    beta = math.sqrt(k**2 - (m * math.pi) ** 2)
                    wanted = through_slab(beta, math.sqrt(4 * k**2 - (m * math.pi) ** 2))
                    miss = abs(s[n + m][m] - wanted)
                    self.assertLess(miss, 1e-6 * abs(wanted))
                    self.assertLess(miss, 10 * run["s_parameter_errors"][n + m][m] + 1e-12)
                    self.assertAlmostEqual(run["port_modes"][m]["wavenumber"], beta, 7)

    def test_a_sharp_resonance_is_not_missed(self):
        # A slight lack of symmetry couples a trapped mode to the one that propagates.
        trap = "Equation/Reaction=-k^2*(abs(x-1) < 0.5 ? 2 + 0.03*cos(pi*y) : 1)"
        settings = [*RIGID, trap, "Constants=k=1", "Discretization/Nodes=9"]
        fast = self.sweep("1:0.0002:3", 1e-2, *settings)
        self.assertLess(fast["solves"], 30)
        lowest = min(fast["runs"], key=lambda run: abs(matrix(run)[1][0]))
        self.assertLess(abs(matrix(lowest)[1][0]), 0.8)
        direct = self.solve(*settings, f"Constants=k={lowest['constant']!r}")
        self.assertAlmostEqual(matrix(lowest)[1][0] / matrix(direct)[1][0], 1, delta=1e-2)
        ratio = lowest["s_parameter_errors"][1][0] / direct["s_parameter_errors"][1][0]
        self.assertGreater(ratio, 0.3)

    def test_every_output_of_several_sources_in_open_space(self):
        settings = [
            "Constants=k=3",
            "Mesh/Arguments=6 : -3 : 3",
            "Equation/Reaction=-k^2*(1 + (max(abs(x), abs(y)) < 1))",
            "Matched layer/Thickness=1",
            "Matched layer/Wavenumber=k",
            "Point sources/Positions=0.5,0.3; -0.4,0.5",
            "Point sources/Separate=true",
            "Output/Probes=1.5,0.2; 0.5,0.3",
            "Output/Far field=3",
            "Output/Integrals=abs(x) < 1 && abs(y) < 1",
            "Discretization/Nodes=12",
        ]
        fast = self.sweep("2:0.01:4", 1e-4, *settings)
        self.assertLess(fast["solves"], 40)
        some = self.sweep("2.07:0.4:4", 0, *settings)
        by_key = {(round(run["constant"], 6), run["source"]): run for run in fast["runs"]}
        for run in some["runs"]:
            own = by_key[round(run["constant"], 6), run["source"]]
            self.assertEqual(own["probes"][1] is None, run["source"] == 0)
            for name in ("probes", "far_field", "integrals"):
                self.assertAlmostEqual(
                    complex(*own[name][0]) / complex(*run[name][0]), 1, delta=1e-4
                )

    def test_a_real_problem_with_poles_and_a_value_that_fails(self):
        settings = [
            "Constants=k=1",
            "Equation/Reaction=-k^2",
            "Equation/Diffusion=k == 2 ? -1 : 1",
            "Neumann/Ids=2,3",
            "Dirichlet/Value=x",
            "Output/Probes=0.3,0.5",
            "Output/Means=2",
            "Discretization/Nodes=14",
        ]
        result = self.sweep("2:0.0625:8", 1e-7, *settings)
        self.assertLess(result["solves"], 35)
        self.assertIn("positive definite", result["runs"][0]["failure"])
        for run in result["runs"][1:]:
            k = run["constant"]
            self.assertAlmostEqual(run["probes"][0] * math.sin(k), math.sin(0.3 * k), delta=2e-7)
            self.assertAlmostEqual(run["means"][0] * k * math.sin(k), 1 - math.cos(k), delta=4e-7)

    def test_the_touchstone_file_and_the_table(self):
        settings = [*RIGID, SLAB, "Constants=k=1, n=2", "Output/Table=s.csv"]
        for values, n in [("3, 1, 2", 2), ("1:0.5:4", 4)]:
            result = self.sweep(values, 1e-4, *settings, "Output/Touchstone=s.snp")
            runs = sorted(result["runs"], key=lambda run: run["constant"])
            lines = (self.directory / f"s.s{n}p").read_text().splitlines()
            self.assertIn("# Hz S RI R 50", lines)
            numbers = [float(x) for line in lines if line[0] not in "!#" for x in line.split()]
            self.assertEqual(len(numbers), len(runs) * (1 + 2 * n * n))
            for k, run in enumerate(runs):
                first, *parts = numbers[k * (1 + 2 * n * n) : (k + 1) * (1 + 2 * n * n)]
                self.assertEqual(first, run["constant"])
                at = 2 if n == 2 else 2 * n * (n // 2)  # From the first port to the second.
                wanted = through_slab(first, 2 * first).conjugate()
                self.assertAlmostEqual(complex(*parts[at : at + 2]), wanted, delta=1e-4)
            with (self.directory / "s.csv").open() as file:
                rows = list(csv.DictReader(file))
            self.assertEqual(len(rows), sum(len(run["port_modes"]) ** 2 for run in runs))
            for row in rows:
                run = result["runs"][int(row["run"])]
                value = complex(float(row["s_real"]), float(row["s_imaginary"]))
                self.assertEqual(value, matrix(run)[int(row["leaving_mode"])][int(row["mode"])])
                self.assertGreater(float(row["s_error"]), 0)

    def test_refusals(self):
        sweep = ["Constants=k=1", "Sweep/Constant=k", "Sweep/Values=1:1:4", "Equation/Source=k"]
        self.refuse_each(
            [
                (*sweep, "Sweep/Tolerance=1", "below 1"),
                (*sweep, "Sweep/Tolerance=1e-3", "Time/End=1", "no time stepping"),
                (
                    *sweep,
                    "Sweep/Tolerance=1e-3",
                    "Discretization/Nodes=4+k",
                    "same cells and nodes",
                ),
            ]
        )
