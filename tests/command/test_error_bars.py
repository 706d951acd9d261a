"""Each number that a user reads is right to about its error, and a wrong one has a warning."""

import cmath
import csv
import math
import random

from harness import CommandTest, exact
from test_estimate import RECTANGLE, hankel

ROD = ["Dirichlet/Ids=0,1", "Dirichlet/Value=x", "Neumann/Ids=rest", "Output/Fluxes=1"]
ROD += ["Mesh/Arguments=4 : 0 : 1 : true", "Discretization/Nodes=10"]
INSULATED = ["Neumann/Ids=rest", "Output/Probes=0.3,0.4", "Discretization/Nodes=10"]
ERRORS = {"probes": "probe_errors", "fluxes": "flux_errors", "integrals": "integral_errors"}
ERRORS["far_field"] = "far_field_errors"


def number(value):
    return complex(*value) if isinstance(value, list) else value


def layer(k, thickness=0.5):
    return [f"Matched layer/Thickness={thickness}", f"Matched layer/Wavenumber={k}"]


class Bars(CommandTest):
    def fair(self, result, key, right, index=0, factor=10):
        """The error's estimate is within the factor of the true one, which is returned."""
        error = abs(number(result[key][index]) - right)
        self.assertLess(abs(math.log(result[ERRORS[key]][index] / error)), math.log(factor))
        return error

    def says(self, result, *phrases):
        for phrase in phrases:
            self.assertIn(phrase, " ".join(result["warnings"]))


class Outputs(Bars):
    def test_the_json_the_table_and_the_file_have_them(self):
        settings = [*exact("exp(3*x)*cos(3*y)"), "Output/Probes=0.3,0.4", "Output/Fluxes=1"]
        settings += ["Output/Integrals=1", "Discretization/Nodes=7"]
        for ranks in (1, 2):
            result = self.solve(*settings, "Output/Table=u.csv", ranks=ranks)
            self.fair(result, "probes", math.exp(0.9) * math.cos(1.2))
            self.fair(result, "fluxes", math.exp(3) * math.sin(3))
            self.fair(result, "integrals", math.expm1(3) * math.sin(3) / 9)
        [row] = csv.DictReader((self.directory / "u.csv").read_text().splitlines())
        self.assertEqual(float(row["error"]), result["probe_errors"][0])

        lines = self.launch(self.command(self.square, settings)).stdout.splitlines()
        [(value, sign, error)] = [line.split()[-3:] for line in lines if line.startswith("probe")]
        self.assertEqual(sign, "+-")
        self.assertAlmostEqual(float(value), result["probes"][0], delta=float(error))
        self.assertEqual(len(value.split(".")[1]), -math.floor(math.log10(float(error))))
        self.assertNotIn("probe_errors", self.solve(*settings, "Discretization/Estimate=false"))

    def test_a_node_and_an_insulated_wall_give_no_warning(self):
        result = self.solve(
            "Mesh/Arguments=3 : 0 : 1 : true",
            "Discretization/Nodes=8",
            "Equation/Source=sin(2*pi*x)",
            "Neumann/Ids=2,3",
            "Output/Probes=0.5,0.3; 0,0.2; 0.25,0.5",
            "Output/Fluxes=0,2",
            "Output/Integrals=1",
        )
        self.assertEqual(result["warnings"], [])

    def test_a_fin_in_kelvin(self):
        estimates = []
        for offset in (0, 293.15):
            result = self.solve(
                "Mesh/Arguments=1 : 0 : 1 : true",
                "Discretization/Nodes=10",
                "Equation/Reaction=300^2",
                f"Equation/Source=300^2*{offset}",
                f"Dirichlet/Value={offset}+1",
                "Neumann/Ids=1,2,3",
                "Output/Fluxes=0",
            )
            self.fair(result, "fluxes", 300)
            self.says(result, "The flux is inaccurate")
            estimates.append(result["estimated_error"])
        self.assertAlmostEqual(*estimates, delta=1e-6)

    def test_a_weak_scatterer(self):
        """Born's formula gives the far field of a faint Gaussian."""
        k, width, depth = 14, 0.15, 1e-5
        result = self.solve(
            "Mesh/Arguments=6 : -1.5 : 1.5",
            f"Equation/Reaction=-{k}^2*(1+{depth}*exp(-(x^2+y^2)/{width}^2))",
            *layer(k),
            "Incident wave/Direction=1,0",
            "Output/Far field=2",
            "Discretization/Nodes=8",
        )
        forward = depth * math.pi * (k * width) ** 2 * cmath.rect(1, math.pi / 4)
        back = forward * math.exp(-((k * width) ** 2)) / math.sqrt(8 * math.pi * k)
        self.assertGreater(self.fair(result, "far_field", back, 1), 0.01 * abs(back))
        self.says(result, "The far field towards")

    def test_a_skin_depth(self):
        k = 2 * math.pi / 300
        result = self.solve(
            RECTANGLE,
            "Mesh/Arguments=300,20; 50 : -300,0 : 20,50 : true",
            f"Equation/Reaction={k}^2*(x<0 ? -1 : 75e3)",
            f"Equation/Reaction imaginary=x<0 ? 0 : -1.5e6*{k}^2",
            "Robin/Ids=0",
            f"Robin/Coefficient imaginary=-{k}",
            f"Robin/Value imaginary=-2*{k}",
            "Neumann/Ids=2,3",
            "Discretization/Nodes=16",
            "Output/Probes=-300,25; -75,25",
        )
        self.fair(result, "probes", 2 / (1 + cmath.sqrt(-75e3 + 1.5e6j)))
        self.says(result, "The value at (-300, 25) is inaccurate")

    def test_eigenmodes(self):
        modes = ["Eigenmodes/Count=3", "Discretization/Nodes=7", "Output/Probes=0.3,0.4"]
        for flow in (0, 2):  # Only a symmetric problem gets the quick estimate.
            result = self.solve(*modes, f"Equation/Convection={flow};0")
            for k, n in enumerate((2, 5, 5)):
                error = abs(result["eigenvalues"][k] / (n * math.pi**2 + flow**2 / 4) - 1)
                self.assertAlmostEqual(result["eigenvalue_errors"][k] / error, 1, delta=0.3)
            growth = math.expm1(flow) / flow if flow else 1
            square = math.pi**2 * growth / (4 * math.pi**2 + flow**2)
            shape = math.exp(0.15 * flow) * math.sin(0.3 * math.pi) * math.sin(0.4 * math.pi)
            self.fair(result["modes"][0], "probes", shape / math.sqrt(square))


class LaterLoads(Bars):
    def test_a_direction_that_is_not_resolved(self):
        result = self.solve(
            RECTANGLE,
            "Mesh/Arguments=0.5,0.5,0.5,0.5,0.5,0.5; 0.5,2,0.5 : -1.5,-1.5 : 1.5,1.5",
            "Equation/Reaction=-400",
            *layer(20),
            "Incident wave/Direction=1,0; 0,1",
            "Discretization/Nodes=16",
            "Output/Probes=0.2,0.3",
        )
        self.fair(result["runs"][0], "probes", cmath.exp(4j))
        self.fair(result["runs"][1], "probes", cmath.exp(6j))
        self.assertEqual(result["estimated_error"], result["runs"][1]["estimated_error"])
        self.says(result, "In load 1 ")

    def test_a_source_that_grazes_the_layer(self):
        result = self.solve(
            RECTANGLE,
            "Mesh/Arguments=22,4 : -5.5,-1 : 5.5,1",
            "Equation/Reaction=-64",
            *layer(8),
            "Point sources/Positions=0,0; -4.5,0",
            "Point sources/Separate=true",
            "Discretization/Nodes=14",
            "Output/Probes=4.5,0.1",
        )
        self.fair(result["runs"][1], "probes", -0.020264 - 0.011913j, factor=3)
        self.says(result, "In load 1 ", "grazing")

    def test_a_resonance_that_the_first_source_misses(self):
        settings = ["Equation/Reaction=-394.8", "Discretization/Nodes=10", "Output/Probes=0.8,0.85"]
        settings += ["Point sources/Positions=0.5,0.5; 0.3,0.35", "Point sources/Separate=true"]
        result = self.solve(*settings)
        self.fair(result["runs"][1], "probes", -79.06)
        self.says(result, "In load 1 ", "resonance")
        for ranks in (1, 2):
            result = self.solve(*settings, "Adaptivity/Tolerance=1e-4", ranks=ranks)
            self.assertAlmostEqual(result["runs"][1]["probes"][0], -79.06, delta=0.02)
            self.assertTrue(result["adaptivity"]["tolerance_met"])


class BetweenTheNodes(Bars):
    def test_films(self):
        rng = random.Random(5)
        for dim, shape in (
            (2, "abs(x-{0}) < {1}/2 ? {2} : 1"),
            (2, "if(x > {0} && x < {0}+{1}, {2}, 1)"),
            (2, "1/(1+exp(-pi*((x-{0})/{1})^2)/{2})"),
            (3, "abs(x-{0}) < {1}/2 ? {2} : 1"),
        ):
            for at in (rng.uniform(0.1, 0.9), 0.5):
                width = 10 ** rng.uniform(-7, -4)
                a = shape.format(at, width, width / 10)
                with self.subTest(a=a, dim=dim):
                    result = self.solve(*ROD, f"Dimension={dim}", f"Equation/Diffusion={a}")
                    self.fair(result, "fluxes", 1 / 11)
                    self.says(result, "coefficient a varies too sharply")

    def test_a_faint_film_has_a_small_error(self):
        result = self.solve(*ROD, "Equation/Diffusion=abs(x-0.3) < 1e-5 ? 0.5 : 1", ranks=2)
        self.fair(result, "fluxes", 1 / (1 + 2e-5))

    def test_a_jump_on_a_face_is_no_film(self):
        thirds = ["Mesh/Arguments=3 : 0 : 1 : true", "Equation/Diffusion=x < 0.333333 ? 1 : 1000"]
        self.assertLess(self.solve(*ROD, *thirds)["flux_errors"][0], 1e-9)

    def test_a_hot_spot(self):
        """All of a source's heat leaves through the one cold side."""
        for dim, spot in ((2, "(x-0.31)^2+(y-0.62)^2"), (3, "(x-0.31)^2+(y-0.62)^2+(z-0.4)^2")):
            volume = math.pi * 1e-10 if dim == 2 else 4 / 3 * math.pi * 1e-15
            result = self.solve(
                f"Dimension={dim}",
                f"Equation/Source=1+({spot} < 1e-10)/{volume}",
                "Dirichlet/Ids=1",
                "Neumann/Ids=rest",
                "Output/Fluxes=1",
            )
            self.fair(result, "fluxes", -2, factor=3)
            self.says(result, "source f varies too sharply")

    def test_a_sensor_that_no_sample_sees(self):
        result = self.solve(*ROD, "Output/Integrals=(abs(x-0.3) < 5e-9)*1e8")
        self.fair(result, "integrals", 0.3)
        self.says(result, "The integral is inaccurate")

    def test_a_bubble(self):
        inside = "(x-4e-4)^2+(y-7e-4)^2 < 2e-5^2"
        result = self.solve(
            "Constants=w=2*pi*5e5, k=w/1500",
            "Mesh/Arguments=4 : -6e-3 : 6e-3",
            f"Equation/Diffusion={inside} ? 1/1.2 : 1/1000",
            f"Equation/Reaction={inside} ? -(w/343)^2/1.2 : -k^2/1000",
            *layer("k", 3e-3),
            "Incident wave/Direction=1,0",
            "Discretization/Nodes=18",
            "Output/Far field=4",
        )
        self.assertGreater(result["far_field_errors"][0], abs(0.007268 + 0.002521j))
        self.says(result, "varies too sharply", "The far field towards")

    def grid(self, values):
        self.write("v.csv", "".join(f"{value},{value}\n" for value in values))
        return [*ROD, "Data/Grids=v : v.csv : 0,0 : 1,1", "Equation/Diffusion=v(x,y)"]

    def test_a_grid_of_fine_layers(self):
        layers = self.grid(1 + 0.5 * math.sin(math.pi * i / 10) for i in range(801))
        result = self.solve(*layers)
        self.fair(result, "fluxes", math.sqrt(0.75))
        self.says(result, "The flux is inaccurate")
        result = self.solve(*layers, "Adaptivity/Tolerance=0.01")
        self.assertAlmostEqual(result["fluxes"][0], math.sqrt(0.75), delta=0.005)
        self.assertTrue(result["adaptivity"]["tolerance_met"])

    def test_a_film_in_a_long_grid(self):
        result = self.solve(*self.grid(1e-5 if 9000 < i < 9005 else 1 for i in range(30001)))
        self.assertGreater(result["flux_errors"][0], 0.5)


class InTime(Bars):
    def test_a_fast_cycle(self):
        heating = ["Equation/Source=100*sin(2*pi*50*t)^2", "Time/End=1", "Time/Initial value=20"]
        for scheme in ("crank-nicolson", "sdirk4"):
            result = self.solve(*INSULATED, *heating, f"Time/Scheme={scheme}")
            self.assertAlmostEqual(result["probes"][0], 70, delta=1e-4)
            self.says(result, "faster than the time step")

    def test_pulses(self):
        """Each brings a unit of heat into an insulated square."""
        for scheme in ("crank-nicolson", "sdirk4"):
            for ranks, pulse in (
                (1, "Neumann/Value=id==0 && t>0.21 && t<0.24 ? 1/0.03 : 0"),
                (2, "Neumann/Value=(id==0)*(abs(t-0.317) < 5e-7)*1e6"),
                (1, "Equation/Source=exp(-pi*((t-0.77)/1e-5)^2)*1e5"),
                (1, "Equation/Source=(t<1)*(20*t-floor(20*t)>0.4)*(20*t-floor(20*t)<0.41)*100"),
            ):
                with self.subTest(pulse=pulse, scheme=scheme):
                    time = ["Time/End=5", "Time/Initial value=1", f"Time/Scheme={scheme}"]
                    result = self.solve(*INSULATED, *time, pulse, ranks=ranks)
                    self.assertAlmostEqual(result["probes"][0], 2, delta=1e-3)
                    self.assertNotIn("zero at every", " ".join(result["warnings"]))

    def test_a_switch_leaves_no_ringing(self):
        for start, switch in ((3600, "t>3600"), (3600, "t>=3600"), (3333, "t>3333"), (0, "1")):
            result = self.solve(
                RECTANGLE,
                "Mesh/Arguments=4,1 : 0,0 : 0.2,0.05 : true",
                "Discretization/Nodes=10",
                "Equation/Diffusion=7e-7",
                f"Dirichlet/Value={switch} ? 273.15 : 323.15",
                "Neumann/Ids=1,2,3",
                "Time/End=7200",
                "Time/Step=600",
                "Time/Initial value=323.15",
                "Output/Fluxes=0",
            )
            decay = 7e-7 * (7200 - start) * (math.pi / 0.4) ** 2
            flux = -7e-7 * 50 / 0.1 * 0.05 * sum(math.exp(-decay * n * n) for n in range(1, 99, 2))
            self.assertLess(self.fair(result, "fluxes", flux), 0.02 * abs(flux))


class AcrossTheLayer(Bars):
    def ring(self, *settings):
        """A Gaussian source on the axis of a body of revolution, whose radius is x."""
        result = self.solve(
            "Equation/Diffusion=x",
            "Equation/Reaction=-x",
            "Equation/Source=x*exp(-(x^2+y^2)/(2*0.15^2))/(2*pi*0.15^2)^1.5",
            *layer(1, 1),
            "Discretization/Nodes=16",
            "Output/Probes=1.5,0",
            *settings,
        )
        field = cmath.exp(1.5j - 0.15**2 / 2) / (6 * math.pi)
        self.assertAlmostEqual(number(result["probes"][0]), field, delta=1e-6)
        self.assertEqual(result["warnings"], [])

    def test_the_radius_is_stretched(self):
        box = "Matched layer/Box=0,-2 : 2,2"
        self.ring(RECTANGLE, "Mesh/Arguments=6,12 : 0,-3 : 3,3 : true", "Neumann/Ids=0", box)
        rest = "BooleanFragments{Surface{:};Delete;}{} Physical Surface(1)=Surface{:};"
        rest += 'Physical Curve("axis")=Curve In BoundingBox{-0.1,-4,-1,0.1,4,1};'
        parts = "".join(
            f"Rectangle({3 * i + j + 1})={{{x},{y},0,{width},{height}}};"
            for i, (x, width) in enumerate(((0, 2), (2, 1)))
            for j, (y, height) in enumerate(((-3, 1), (-2, 4), (2, 1)))
        )
        discs = "Disk(1)={0,0,0,2}; Disk(2)={0,0,0,3}; Rectangle(3)={-4,-4,0,4,8};"
        discs += "BooleanDifference{Surface{1,2};Delete;}{Surface{3};Delete;}"
        for shapes, around in ((parts, box), (discs, "Matched layer/Ball=0,0 : 2")):
            self.write("half.geo", f'SetFactory("OpenCASCADE");{shapes}{rest}\n')
            mesh = ["Mesh/File=half.geo", "Mesh/Size=0.6", "Neumann/Ids=axis", around]
            self.ring(*mesh, "Mesh/Simplices=whole", "Discretization/Nodes=11")

    def duct(self, a, c=None, dim=2):
        corners = "0,0 : 3,1" if dim == 2 else "0,0,0 : 3,1,1"
        return [
            f"Dimension={dim}",
            RECTANGLE,
            f"Mesh/Arguments=6,1{',1' * (dim - 2)} : {corners} : true",
            f"Equation/Diffusion={a}",
            f"Equation/Reaction={c or f'-16*({a})'}",
            "Dirichlet/Ids=0,1",
            "Dirichlet/Value=id==0",
            "Neumann/Ids=rest",
            *layer(4, 1),
            f"Matched layer/Box={corners.replace('3', '2')}",
            "Discretization/Nodes=16",
            f"Output/Probes=1{',0.5' * (dim - 1)}",
        ]

    def test_horns(self):
        for dim in (2, 3):
            for area, field in (
                ("(1+x)^2", cmath.exp(4j) / 2),
                ("exp(x)", cmath.exp(1j * math.sqrt(15.75) - 0.5)),
                ("(1+x)^2*(2+sin(3*y))", cmath.exp(4j) / 2),
            ):
                result = self.solve(*self.duct(area, dim=dim))
                self.assertAlmostEqual(number(result["probes"][0]), field, delta=1e-7)

    def test_data_in_the_layer_get_a_warning(self):
        for data in ("Equation/Source=exp(-10*(x-2)^2)", "Neumann/Value=x>1.5"):
            self.says(self.solve(*self.duct("1"), data), "reach into the matched layer")

    def test_what_cannot_be_stretched_is_refused(self):
        self.refuse(self.duct("2+sin(2*x)"), "varies across the matched layer")


class NextToASource(Bars):
    def test_in_a_rough_medium(self):
        """The same medium on a finer mesh has the receivers three cells from the source."""
        rng = random.Random(2)
        rows = [[1.5 + 0.003 * j + 0.03 * rng.random() for j in range(41)] for _ in range(41)]
        self.write("v.csv", "".join(",".join(map(str, row)) + "\n" for row in rows))
        settings = ["Data/Grids=v : v.csv : 0,1 : 1,0", "Equation/Reaction=-(15/v(x,y))^2"]
        settings += ["Equation/Reaction imaginary=-10", "Mesh/Arguments=4 : 0 : 1"]
        settings += ["Point sources/Positions=0.3,0.985", "Output/Probes=0.42,0.985; 0.31,0.9"]
        settings += ["Discretization/Nodes=14"]
        result, finer = self.solve(*settings), self.solve(*settings, "Mesh/Refinements=3")
        for k, right in enumerate(map(number, finer["probes"])):
            self.assertLess(self.fair(result, "probes", right, k), 5e-4 * abs(right))
        self.assertEqual(result["warnings"], [])

    def test_in_a_smooth_medium(self):
        """With a = s^2 and s linear, u times s is the field in a uniform medium."""
        self.write("part.geo", 'SetFactory("OpenCASCADE"); Rectangle(1)={0,0,0,1,1};\n')
        r = "sqrt((x-0.3)^2+(y-0.35)^2)"
        for mesh in ([], ["Mesh/File=part.geo", "Mesh/Size=0.4", "Mesh/Simplices=whole"]):
            result = self.solve(
                *mesh,
                "Equation/Diffusion=(1+x)^2",
                "Equation/Reaction=-9*(1+x)^2",
                f"Dirichlet/Value=-bessely(0,3*{r})/4/(1+x)/1.3",
                "Point sources/Positions=0.3,0.35",
                "Output/Probes=0.42,0.35",
                "Discretization/Nodes=14",
            )
            right = -hankel(0.36).imag / 4 / 1.42 / 1.3
            self.assertLess(self.fair(result, "probes", right), 5e-4 * abs(right))
