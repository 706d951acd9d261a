"""Walls and strata in open space, bodies of revolution, unusual media and surface sources."""

import cmath
import math

from harness import CommandTest

LAYER = ["Constants=k=2*pi", "Matched layer/Thickness=1", "Matched layer/Wavenumber=k"]
K = 2 * math.pi
HALF_PLANE = [
    *LAYER,
    "Mesh/Generator=subdivided_hyper_rectangle",
    "Mesh/Arguments=6,3 : -3,0 : 3,3 : true",
    "Matched layer/Box=-2,0 : 2,2",
    "Equation/Reaction=-k^2",
    "Discretization/Nodes=18",
]
PLANE = [*HALF_PLANE, "Mesh/Arguments=6,6 : -3,-3 : 3,3 : true", "Matched layer/Box="]
LINE_SOURCE = cmath.exp(0.25j * math.pi) / math.sqrt(8 * math.pi * K)


def listed(points):
    return "; ".join(",".join(repr(x) for x in point) for point in points)


def bessel(n, x):
    angles = [math.pi * (k + 0.5) / 80 for k in range(80)]
    return sum(math.cos(n * t - x * math.sin(t)) for t in angles) / 80


def hankel(x):
    """H_0(x), for x above 3, from an integral whose integrand falls as a Gaussian."""
    terms = [math.exp(-((k / 4) ** 2)) / cmath.sqrt((k / 4) ** 2 - 2j * x) for k in range(-28, 29)]
    return -0.5j / math.pi * cmath.exp(1j * x) * sum(terms)


class OpenTest(CommandTest):
    def expect(self, result, name, wanted, bound, floor=1e-11):
        """The values must be right to `bound`, and must lie within ten of their error bars."""
        bars = {"far_field": "far_field", "fluxes": "flux"}.get(name, name[:-1]) + "_errors"
        self.assertEqual(len(result[name]), len(wanted))
        for value, error, exact in zip(result[name], result[bars], wanted, strict=True):
            number = complex(*value) if isinstance(value, list) else value
            self.assertAlmostEqual(number, exact, delta=min(bound, 10 * error + floor))
        self.assertEqual(result["warnings"], [])


class Backgrounds(OpenTest):
    def test_a_source_over_a_soft_a_rigid_and_an_absorbing_ground(self):
        angles = [0.3, 1.2, 2.5, -1]
        directions = listed((math.cos(t), math.sin(t)) for t in angles)
        grounds = [
            ([], lambda q: -1),
            (["Neumann/Ids=2"], lambda q: 1),
            (["Robin/Ids=2", "Robin/Coefficient=-3*I"], lambda q: (q - 3) / (q + 3)),
        ]
        for ground, reflection in grounds:
            result = self.solve(
                *HALF_PLANE,
                *ground,
                "Point sources/Positions=0,1.25",
                f"Output/Far field={directions}",
            )
            wanted = [
                LINE_SOURCE
                * (cmath.exp(-1.25j * q) + reflection(q) * cmath.exp(1.25j * q))
                * (q > 0)
                for q in (K * math.sin(t) for t in angles)
            ]
            self.expect(result, "far_field", wanted, 1e-9)

    def test_a_baffle_in_a_layer_that_is_thicker_than_stated(self):
        result = self.solve(
            *HALF_PLANE,
            "Matched layer/Thickness=0.5",
            "Discretization/Nodes=22",
            "Neumann/Ids=2",
            "Point sources/Positions=0,0",
            "Output/Probes=0.9,1.2",
        )
        self.expect(result, "probes", [0.5j * hankel(1.5 * K)], 1e-6)
        self.assertLess(result["estimated_error"], 1e-4)

    def test_an_integral_that_reaches_into_the_layer_warns(self):
        weights = "Output/Integrals=abs(x) < 2 && abs(y) < 2 ? cos(k*x) : 0; 1"
        result = self.solve(*PLANE, "Incident wave/Direction=1,0", weights, ranks=2)
        self.assertAlmostEqual(complex(*result["integrals"][0]), 8, delta=1e-9)
        (warning,) = result["warnings"]
        self.assertIn("Number 2 of the 2 integrals reaches into the matched layer", warning)

    def test_a_quarter_of_a_baffled_piston(self):
        directions = [(0, 0, 1), (0.6, 0, 0.8), (0.48, 0.64, 0.6), (1, 0, 0)]
        result = self.solve(
            "Dimension=3",
            "Mesh/Arguments=2 : 0 : 2 : true",
            *LAYER,
            "Constants=k=4",
            "Matched layer/Box=0,0,0 : 1,1,1",
            "Matched layer/Reflection=1e-7",
            "Equation/Reaction=-k^2",
            "Neumann/Ids=0,2,4",
            "Neumann/Value=id == 4 ? exp(-25*(x^2 + y^2)) : 0",
            "Discretization/Nodes=16",
            f"Output/Far field={listed(directions)}",
            ranks=2,
        )
        wanted = [math.exp(-16 * (x * x + y * y) / 100) / 50 for x, y, _ in directions]
        self.expect(result, "far_field", wanted, 1e-7)

    def test_a_wave_on_a_coated_substrate(self):
        probes = [(0.3, 1.4), (-1.1, -0.4), (0.7, -1.6)]
        for sine, rises in [(0.5, False), (0.9, True)]:  # The second is reflected totally.
            media = [(1, 1), (0.5, 1.3 + 0.05j), (0.8, 1.2)]  # a and the index, from the top.
            a, n = media[2 if rises else 0]
            along = K * n * sine
            across = [cmath.sqrt((K * n) ** 2 - along**2) for _, n in media]

            def field(y, across=across, media=media, rises=rises):
                """u and a u' for the wave that only leaves on the far side."""
                start, j = (0, 0) if rises else (-1, 2)
                u, flux = 1, (1j if rises else -1j) * media[j][0] * across[j]
                stops = [(max(y, -1), 1), (y, 2)] if rises else [(min(y, 0), 1), (y, 0)]
                for stop, k in [(y, j)] if (y > start) == rises else stops:
                    t, z = across[k] * (stop - start), media[k][0] * across[k]
                    u, flux = (
                        u * cmath.cos(t) + flux / z * cmath.sin(t),
                        flux * cmath.cos(t) - u * z * cmath.sin(t),
                    )
                    start = stop
                return u, flux

            y, q = (-2, across[2]) if rises else (2, -across[0])
            u, flux = field(y)
            arriving = (u + flux / (1j * a * q)) / 2 / cmath.exp(1j * q * y)
            result = self.solve(
                *PLANE,
                "Definitions=a = y > 0 ? 1 : y > -1 ? 0.5 : 0.8;"
                "n = y > 0 ? 1 : y > -1 ? 1.3 + 0.05*I : 1.2",
                "Equation/Diffusion=a",
                "Equation/Reaction=-a*(k*n)^2",
                f"Incident wave/Direction={sine}, {(1 if rises else -1) * math.sqrt(1 - sine**2)}",
                f"Incident wave/Wavenumber={n}*k",
                f"Output/Probes={listed(probes)}",
                ranks=2 if rises else 1,
            )
            wanted = [field(y)[0] / arriving * cmath.exp(1j * along * x) for x, y in probes]
            self.expect(result, "probes", wanted, 1e-9)

    def test_a_wave_on_glass_in_an_open_box_in_3d(self):
        result = self.solve(
            "Dimension=3",
            "Mesh/Generator=",
            "Mesh/Open box=-1,-1,-1 : 1,1,1",
            "Matched layer/Wavenumber=6",
            "Equation/Reaction=-(6*(z < 0 ? 1.4 : 1))^2",
            "Incident wave/Direction=0.6,0,-0.8",
            "Output/Probes=0.3,0.2,-0.5",
            "Discretization/Nodes=12",
        )
        down = math.sqrt(1.4**2 - 0.36)
        self.expect(result, "probes", [1.6 / (0.8 + down) * cmath.exp(1.08j + 3j * down)], 1e-4)

    def test_the_far_field_of_a_source_over_glass(self):
        result = self.solve(
            *PLANE,
            "Equation/Reaction=-(k*(y < 0 ? 1.5 : 1))^2",
            "Point sources/Positions=0,0.5",
            "Output/Far field=0.6,0.8; 0.8,-0.6",
            "Discretization/Nodes=22",
        )
        up, glass = 0.8 * K, K * math.sqrt(1.5**2 - 0.36)
        above = cmath.exp(-0.5j * up) + (up - glass) / (up + glass) * cmath.exp(0.5j * up)
        down, air = 0.9 * K, K * cmath.sqrt(1 - 1.2**2)
        below = 2 * down / (down + air) * cmath.exp(0.5j * air) / math.sqrt(1.5)
        self.expect(result, "far_field", [LINE_SOURCE * above, LINE_SOURCE * below], 1e-7)

    def test_a_bump_on_the_ground_scatters_as_with_its_image(self):
        bump = "Equation/Reaction=-k^2*(1 + (abs(x) < 1 && abs(y) < 1)*cos(pi*x/2)^2)"
        wanted = ["Output/Probes=1.5,0.5", "Output/Far field=0.8,0.6", bump]
        half = self.solve(*HALF_PLANE, *wanted, "Incident wave/Direction=0.6,-0.8")
        whole = self.solve(*PLANE, *wanted, "Incident wave/Direction=0.6,-0.8; 0.6,0.8")["runs"]
        for name in ("probes", "far_field"):
            difference = complex(*whole[0][name][0]) - complex(*whole[1][name][0])
            self.assertAlmostEqual(complex(*half[name][0]), difference, 8)

    def test_refusals(self):
        wave = [*HALF_PLANE, "Discretization/Nodes=6", "Incident wave/Direction=1,-1"]
        self.refuse_each(
            [
                (*wave, "Incident wave/Direction=1,1", "from behind a wall"),
                (*wave, "Robin/Ids=2", "Robin/Coefficient=x*I", "not constant"),
                (*wave, "Equation/Reaction=-k^2*(1 + y/9)", "uniform strata"),
                (*wave, "Equation/Reaction=-k^2*(x > 0 && y < 1 ? 2 : 1)", "uniform strata"),
                (*wave, "Equation/Reaction=-k^2*(y > 1 ? 2 : 1)", "wavenumber of the medium"),
                (*wave, "Matched layer/Box=-2,0 : 2,3", "not at right angles"),
            ]
        )


class Media(OpenTest):
    def test_a_layer_around_a_tilted_medium(self):
        # The medium is isotropic in the coordinates (x, (y - t x) / s), where a Gaussian is round.
        t, s = 0.6, 0.8
        probes = [(1.5, 0.3), (1.2, 1.6), (-1.2, 1.2)]
        settings = [
            *PLANE,
            "Constants=k=6",
            f"Equation/Diffusion=1; {t}; {t}; 1",
            f"Equation/Source=exp(-30*(x^2 + ((y - {t}*x)/{s})^2))",
            "Discretization/Nodes=24",
        ]
        result = self.solve(*settings, f"Output/Probes={listed(probes)}")
        radii = [math.hypot(x, (y - t * x) / s) for x, y in probes]
        wanted = [1j * math.pi / 120 * math.exp(-0.3) * hankel(6 * r) for r in radii]
        self.expect(result, "probes", wanted, 1e-8)

    def test_a_tilted_medium_in_3d(self):
        result = self.solve(
            "Dimension=3",
            "Mesh/Arguments=5 : -2.5 : 2.5",
            *LAYER,
            "Constants=k=4",
            "Matched layer/Reflection=1e-5",
            "Equation/Reaction=-k^2",
            "Equation/Diffusion=1; 0.5; 0.5; 0.5; 1; 0.5; 0.5; 0.5; 1",
            "Point sources/Positions=-1,-1,-1",
            "Output/Probes=1,1,0.7",
            "Discretization/Nodes=10",
        )
        r = math.sqrt(2 * (4 + 4 + 1.7**2) - 5.7**2 / 2)
        self.expect(result, "probes", [cmath.exp(4j * r) / (4 * math.pi * r * 0.5**0.5)], 1e-4)

    def test_a_wire_of_a_metal_with_no_loss(self):
        self.write(
            "wire.geo",
            'SetFactory("OpenCASCADE"); Disk(1)={0,0,0,0.05}; Disk(2)={0,0,0,0.3};'
            "Disk(3)={0,0,0,0.7}; BooleanFragments{Surface{:};Delete;}{}",
        )
        case = self.write("wire.prm", "subsection Mesh\nset File = wire.geo\nend\n")
        settings = [
            "Constants=k=2*pi/0.633",
            "Equation/Diffusion=material == 1 ? -1/11.7 : 1",
            "Equation/Reaction=-k^2",
            "Matched layer/Ball=0,0 : 0.3",
            "Matched layer/Thickness=0.4",
            "Matched layer/Wavenumber=k",
            "Incident wave/Direction=1,0",
            "Output/Far field=1,0; -1,0",
            "Discretization/Nodes=12",
        ]
        for kind in ("whole", "cut"):  # The values are those of Mie's series.
            result = self.solve(*settings, f"Mesh/Simplices={kind}", case=case)
            for value, exact in zip(
                result["far_field"], [0.056774 + 0.0988757j, -0.0689464 - 0.1094515j], strict=True
            ):
                self.assertAlmostEqual(complex(*value), exact, delta=1e-6)
        self.refuse(
            [*settings, "Equation/Diffusion=material == 1 ? -1 : 1"], "ill posed", case=case
        )

    def test_a_negative_a_is_refused_where_it_is_ill_posed(self):
        flat = [
            "Equation/Diffusion=x < 0.5 ? -2 : 1",
            "Dirichlet/Value=(x - 0.5)/(x < 0.5 ? -2 : 1)",
        ]
        result = self.solve(*flat, "Output/Probes=0.25,0.3", ranks=2)
        self.expect(result, "probes", [0.125], 1e-11)
        self.refuse_each(
            [
                ("Equation/Diffusion=x < 0.5 && y < 0.5 ? -2 : 1", "from -3 to -0.333"),
                ("Equation/Diffusion=-2", "not positive definite"),
                (*flat, "Time/End=1", "In time stepping"),
            ]
        )


class Revolution(OpenTest):
    def test_sources_on_and_around_the_axis(self):
        probes, angles = [(-1.2, 1.5), (1.9, 0)], [0, 1, 2.5]
        outputs = [
            f"Output/Probes={listed(probes)}",
            f"Output/Far field={listed((math.cos(t), math.sin(t)) for t in angles)}",
        ]
        turns = [2 * math.pi * (j + 0.5) / 200 for j in range(200)]
        for radius, order, bound in [(0, 0, 1e-8), (0.6, 0, 1e-6), (0.6, 2, 1e-6)]:
            with self.subTest(radius=radius, order=order):
                result = self.solve(
                    *HALF_PLANE,
                    *outputs,
                    "Equation/Axis=x",
                    f"Equation/Azimuthal order={order}",
                    f"Point sources/Positions=0.4,{radius}",
                    "Discretization/Nodes=20",
                )
                wanted = []
                for x, y in probes:
                    ways = [math.hypot(x - 0.4, abs(y - cmath.rect(radius, t))) for t in turns]
                    terms = [
                        cmath.exp(1j * (K * r + order * t)) / r
                        for r, t in zip(ways, turns, strict=True)
                    ]
                    wanted.append(sum(terms) / (800 * math.pi))
                floor = 2e-9 if radius > 0 else 1e-11  # The quadrature around a ring leaves this.
                self.expect(result, "probes", wanted, bound, floor)
                far = [
                    (-1j) ** order
                    * bessel(order, K * radius * math.sin(t))
                    * cmath.exp(-0.4j * K * math.cos(t))
                    / (4 * math.pi)
                    for t in angles
                ]
                self.expect(result, "far_field", far, 1e-8, floor)

    def test_a_soft_sphere_scatters_as_mies_series_says(self):
        result = self.solve(
            "Mesh/Generator=half_hyper_shell",
            "Mesh/Arguments=0,0 : 1 : 3 : 4 : true",
            "Mesh/Refinements=1",
            "Equation/Axis=y",
            "Equation/Reaction=-9",
            "Matched layer/Ball=0,0 : 2",
            "Matched layer/Thickness=1",
            "Matched layer/Wavenumber=3",
            "Incident wave/Direction=0,1",
            "Output/Far field=0,1; 0,-1",
            "Discretization/Nodes=20",
        )
        spherical = [-1j * cmath.exp(3j) / 3, -cmath.exp(3j) * (3 + 1j) / 9]
        for n in range(1, 14):
            spherical.append((2 * n + 1) / 3 * spherical[n] - spherical[n - 1])
        terms = [1j / 3 * (2 * n + 1) * h.real / h for n, h in enumerate(spherical)]
        wanted = [sum(terms), sum((-1) ** n * term for n, term in enumerate(terms))]
        self.expect(result, "far_field", wanted, 1e-8)

    def test_integrals_fluxes_and_means_are_the_bodys(self):
        settings = [
            "Equation/Axis=y",
            "Equation/Source=4 + 3*(1 - x^2)",
            "Equation/Convection=0; 3*(1 - x^2)",
            "Dirichlet/Ids=1,3",
            "Robin/Ids=2",
            "Robin/Coefficient=2",
            "Robin/Value=1 - 2*x^2",
            "Dirichlet/Value=1 - x^2 + y",
            "Output/Fluxes=1,3",
            "Output/Means=3",
            "Output/Integrals=1",
            "Discretization/Nodes=8",
        ]
        triangles = "Mesh/Generator=subdivided_hyper_cube_with_simplices"
        for extra in [
            [],
            [triangles],
            ["Discretization/Family=chebyshev"],
            ["Solver/Method=two-grid"],
        ]:
            with self.subTest(extra):
                result = self.solve(*settings, *extra, ranks=2)
                self.expect(result, "fluxes", [-4 * math.pi, math.pi], 1e-10)
                self.expect(result, "means", [1.5], 1e-10)
                self.expect(result, "integrals", [math.pi], 1e-10)

    def test_a_cylinders_modes_and_their_decay(self):
        settings = ["Equation/Axis=y", "Discretization/Nodes=12"]
        for order, root in enumerate([2.404825557695773, 3.8317059702075123]):
            own = [*settings, f"Equation/Azimuthal order={order}"]
            value = root**2 + math.pi**2
            self.assertAlmostEqual(
                self.solve(*own, "Eigenmodes/Count=1")["eigenvalues"][0], value, 9
            )
            mode = f"besselj({order}, {root}*x)*sin(pi*y)*exp(-{value}*t)"
            steps = ["Time/End=0.1", "Time/Step=0.005", "Time/Scheme=sdirk4"]
            result = self.solve(
                *own, *steps, f"Time/Initial value={mode}", f"Equation/Exact solution={mode}"
            )
            self.assertLess(result["error"], 1e-6)

    def test_refusals(self):
        self.refuse_each(
            [
                ("Equation/Axis=x", "Dimension=3", "Dimension is 3"),
                ("Equation/Axis=x", "Mesh/Arguments=2 : -1 : 1", "reaches across that axis"),
                ("Equation/Azimuthal order=1", "needs Equation/Axis"),
                ("Equation/Axis=x", "Output/Means=2", "on the axis have none"),
            ]
        )


class Surfaces(OpenTest):
    def nested(self, dim):
        """A ball of radius 1 in one of radius 2, which have one material."""
        shape, kind, face = (
            ("Disk", "Surface", "Curve") if dim == 2 else ("Sphere", "Volume", "Surface")
        )
        self.write(
            "nested.geo",
            f'SetFactory("OpenCASCADE"); {shape}(1)={{0,0,0,1}}; {shape}(2)={{0,0,0,2}};'
            f"BooleanFragments{{{kind}{{:}};Delete;}}{{}} Physical {kind}(1)={kind}{{:}};"
            f'Physical {face}("skin")={face} In BoundingBox{{-1.5,-1.5,-1.5,1.5,1.5,1.5}};',
        )
        return self.write("nested.prm", "subsection Mesh\nset File = nested.geo\nend\n")

    def test_a_source_on_a_closed_inner_surface(self):
        outputs = ["Output/Fluxes=skin, 0", "Output/Means=skin"]
        for dim, nodes, bound in [(2, 12, 1e-8), (3, 6, 2e-3)]:
            area, inside = (2 * math.pi, math.log(2)) if dim == 2 else (4 * math.pi, 0.5)
            value = "Surface source/Value=x*nx + y*ny" + (" + z*nz" if dim == 3 else "")
            for kind, ranks in [("whole", 1), ("cut", 2)]:
                result = self.solve(
                    *outputs,
                    value,
                    "Surface source/Ids=skin",
                    f"Mesh/Simplices={kind}",
                    f"Mesh/Refinements={3 - dim}",
                    f"Discretization/Nodes={nodes}",
                    case=self.nested(dim),
                    ranks=ranks,
                )
                self.expect(result, "fluxes", [-area / 2, -area], bound)
                self.expect(result, "means", [inside], bound)

    def test_the_flux_through_an_inner_surface_with_adaptivity_and_in_time(self):
        case, outputs = self.nested(2), ["Output/Fluxes=skin", "Output/Means=skin"]
        source = ["Point sources/Positions=0.7,0.1", "Adaptivity/Tolerance=1e-7"]
        result = self.solve(*outputs, *source, case=case)
        self.expect(result, "fluxes", [-1], 1e-7)
        self.expect(result, "means", [math.log(2) / (2 * math.pi)], 1e-7)
        heated = ["Surface source/Ids=skin", "Surface source/Value=t", "Neumann/Ids=rest"]
        result = self.solve(*heated, "Time/End=1", "Output/Integrals=1", case=case)
        self.assertAlmostEqual(result["integrals"][0], math.pi, 6)

    def test_neumann_data_on_inner_faces_are_a_source_with_a_warning(self):
        settings = ["Neumann/Ids=skin", "Output/Probes=0,0"]
        result = self.solve(*settings, "Neumann/Value=1", case=self.nested(2))
        self.assertAlmostEqual(result["probes"][0], math.log(2), 6)
        self.assertIn("act as a source", result["warnings"][0])
        self.refuse(settings, "lie between cells", case=self.nested(2))

    def test_a_patch_that_cuts_through_cells(self):
        circle = "Surface source/Patch=0.1 + 0.7*cos(2*pi*s); 0.7*sin(2*pi*s)"
        result = self.solve(*PLANE, circle, "Surface source/Value=nx", "Output/Far field=1,0")
        wanted = -1.4j * math.pi * bessel(1, 0.7 * K) * cmath.exp(-0.1j * K) * LINE_SOURCE
        self.expect(result, "far_field", [wanted], 1e-9)

        # A sphere, as a revolved half circle and as a patch in 3D.
        field = 0.6 * math.sin(0.6 * 4) / 4 * cmath.exp(4j * 1.4) / 1.4
        arc = "Surface source/Patch=0.6*cos(pi*s); 0.6*sin(pi*s)"
        result = self.solve(
            *HALF_PLANE, "Constants=k=4", "Equation/Axis=x", arc, "Output/Probes=0,1.4"
        )
        self.expect(result, "probes", [field], 1e-6)
        result = self.solve(
            "Dimension=3",
            *LAYER,
            "Constants=k=4",
            "Mesh/Arguments=5 : -2.5 : 2.5",
            "Matched layer/Reflection=1e-5",
            "Equation/Reaction=-k^2",
            "Definitions=r = 0.6",
            "Surface source/Patch=r*sin(pi*s)*cos(2*pi*t); r*sin(pi*s)*sin(2*pi*t); r*cos(pi*s)",
            "Output/Far field=1,1,0",
            "Discretization/Nodes=9",
            ranks=2,
        )
        self.expect(result, "far_field", [0.6 * math.sin(0.6 * 4) / 4], 1e-4)

    def test_refusals(self):
        self.refuse_each(
            [
                ("Surface source/Ids=1", "are a boundary"),
                ("Surface source/Patch=2*s; 0.5", "leaves the domain"),
                ("Surface source/Patch=s", "expected 2 formulas"),
                ("Surface source/Patch=s; x", "not available here"),
                ("Surface source/Patch=0.3; 0.5", "no length"),
                ("Surface source/Patch=s; 0.3", "Time/End=1", "stationary"),
                (*PLANE, "Surface source/Patch=2.5*s; 0.3", "reaches into the matched layer"),
            ]
        )
