"""Complex formulas, definitions and tables of materials."""

import cmath
import random

from harness import CommandTest


class Formulas(CommandTest):
    def mean_of(self, formula, *settings):
        """The integral of a formula over the unit square, as a weight for u = 1."""
        result = self.solve(
            "Dirichlet/Value=1", "Discretization/Nodes=14", f"Output/Integrals={formula}", *settings
        )
        return [complex(*z) if isinstance(z, list) else z for z in result["integrals"]]

    def test_a_plane_wave_needs_no_imaginary_keys(self):
        result = self.solve(
            "Definitions=k = 3 + 0.5*I; wave = exp(I*k*(0.6*x + 0.8*y))",
            "Equation/Reaction=-k^2",
            "Equation/Exact solution=wave",
            "Robin/Ids=1",
            "Robin/Coefficient=-I*k",
            "Robin/Value=I*k*(0.6*nx - 1)*wave",
            "Dirichlet/Value=wave",
            "Discretization/Nodes=14",
        )
        self.assertLess(result["error"], 1e-12)
        self.assertEqual(result["warnings"], [])

    def test_random_formulas_agree_with_pythons(self):
        chance = random.Random(7)
        functions = ["exp", "sin", "cos", "sinh", "cosh", "tanh", "conj", "real", "imag"]

        def make(depth):
            if depth == 0:
                return chance.choice(["x", "y", "I", "0.5", "(x+I*y)", "z0"])
            first, second = make(depth - 1), make(chance.randrange(depth))
            return chance.choice(
                [
                    f"({first}+{second})",
                    f"({first}-{second}*0.3)",
                    f"-{first}*{second}",
                    f"{first}/(9+{second}/3)",
                    f"{chance.choice(functions)}(0.3*{first})",
                    f"{chance.choice(['sqrt', 'log', 'abs', 'arg'])}(9+I+{first}/3)",
                    f"(9+I+{first}/3)^{chance.choice(['2', '-3', '0.3', '(0.2*I)'])}/9",
                ]
            )

        names = {name: getattr(cmath, name) for name in [*functions[:6], "sqrt", "log"]}
        names.update(I=1j, arg=cmath.phase, conj=lambda z: z.conjugate())
        names.update(real=lambda z: z.real, imag=lambda z: z.imag)
        formulas = [make(4) for _ in range(30)]
        found = self.mean_of(";".join(formulas), "Definitions=z0 = (1-I)*x*y")
        gauss = [
            (0.0337652428984240, 0.0856622461895852),
            (0.1693953067668677, 0.1803807865240693),
            (0.3806904069584015, 0.2339569672863455),
        ]
        rule = [((h + t) / 2, w / 2) for h in (0, 1) for s, w in gauss for t in (s, 1 - s)]
        for formula, value in zip(formulas, found, strict=True):
            code = compile(formula.replace("^", "**"), "formula", "eval")
            wanted = sum(
                v * w * eval(code, names, {"x": x, "y": y, "z0": (1 - 1j) * x * y})
                for x, v in rule
                for y, w in rule
            )
            self.assertAlmostEqual(value, wanted, 8, formula)

    def test_a_definition_that_is_used_twice_in_each_step_stays_short(self):
        steps = "; ".join(f"d{k + 1} = (d{k} + d{k}*I)/(1 + I)" for k in range(40))
        self.assertAlmostEqual(self.mean_of("d40", f"Definitions=d0 = x; {steps}")[0], 0.5, 12)

    def test_what_a_branch_computes_is_not_used_outside_it(self):
        settings = ["Definitions=w = (x + I)^2"]
        value = self.mean_of("(x < 0.5 ? w*w : 0) + (y < 0.5 ? 0 : w)", *settings)[0]
        wanted = ((0.5 + 1j) ** 5 - 1j**5) / 5 + ((1 + 1j) ** 3 - 1j**3) / 6
        self.assertAlmostEqual(value, wanted, 12)

    def test_names_that_users_have_defined_keep_their_meaning(self):
        self.assertAlmostEqual(self.mean_of("I*x + arg", "Constants=I=4, arg=1")[0], 3, 12)

    def test_a_film_in_a_definition_is_found_between_the_nodes(self):
        result = self.solve(
            "Definitions=d = x - 0.3137; film = d*d < 1e-8",
            "Equation/Diffusion=film ? 2e-5 : 1",
            "Neumann/Ids=2,3",
            "Dirichlet/Value=x",
            "Output/Fluxes=1",
        )
        self.assertTrue(any("inaccurate" in warning for warning in result["warnings"]))

    def test_a_sweep_reaches_the_mesh_through_a_definition(self):
        result = self.solve(
            "Constants=h=1",
            "Definitions=width = 2*h; stretched = width*x",
            "Mesh/Map=stretched; y",
            "Sweep/Constant=h",
            "Sweep/Values=1, 3",
            "Dirichlet/Value=1",
            "Output/Integrals=1",
        )
        self.assertEqual([round(run["integrals"][0], 9) for run in result["runs"]], [2, 6])
        self.assertEqual(result["warnings"], [])

    def test_complex_amplitudes(self):
        def value(*amplitudes):
            settings = ["Point sources/Positions=0.4,0.4", "Output/Probes=0.8,0.7", *amplitudes]
            return self.solve(*settings)["probes"][0]

        found = complex(*value("Point sources/Amplitudes=2*exp(I*pi/3)"))
        self.assertAlmostEqual(found, value() * cmath.rect(2, cmath.pi / 3), 12)

    def test_a_table_of_materials(self):
        self.gmsh(
            'SetFactory("OpenCASCADE"); Rectangle(1)={0,0,0,1,1}; Rectangle(2)={1,0,0,1,1};'
            'Coherence; Physical Surface("soft steel")={1}; Physical Surface("wood",7)={2};'
        )
        case = self.write("case.prm", "subsection Mesh\nset File = mesh.msh\nend\n")
        tables = [
            "material,k (W/m/K),note\nsoft steel,4,new\nwood,1+1j,old\nglass,9,\n",
            ',name,k\n0,"soft steel",4.0\n1,7,(1+1j)\n',
            "name;k\r\nWOOD;1+1i\r\nsoft steel;4,0\r\n",
        ]
        settings = [
            "Data/Materials=table.csv",
            "Equation/Diffusion=k",
            "Definitions=u = (x - 1)/k",
            "Dirichlet/Value=u",
            "Equation/Exact solution=u",
        ]
        for table in tables:
            with self.subTest(table):
                self.write("table.csv", table)
                result = self.solve(*settings, "Output/Probes=1.5,0.5", case=case)
                self.assertLess(result["error"], 1e-11)
                self.assertAlmostEqual(complex(*result["probes"][0]), 0.5 / (1 + 1j), 10)
        for table, phrase in [
            ("material,k\nsoft steel,4\n", "no row for the material 7 'wood'"),
            ("material,k,c\nsoft steel,4,1\nwood,,1\n", "column 'k'"),
            ("material,k\nwood,4\nwood,5\n", "two rows"),
        ]:
            self.write("table.csv", table)
            self.refuse(settings, phrase, case=case)

    def test_refusals(self):
        self.refuse_each(
            [
                ("Constants=e=1+I", "under Definitions"),
                ("Equation/Source=x < I", "takes no complex number"),
                ("Equation/Source=erf(I*x)", "erf() takes no complex number"),
                ("Equation/Source=I*x", "Equation/Source imaginary=1", "complex already"),
                ("Definitions=a = b; b = 1", "Equation/Source=a", "before it is defined"),
                ("Definitions=a = 1; a = 2", "defined twice"),
                ("Definitions=x = 1", "variable's name"),
                ("Definitions=a", "name = formula"),
                ("Definitions=a = 2*(x", "Equation/Source=a", "')' is missing"),
                ("Definitions=a = q*x", "Equation/Source=a", "'q', which is not defined"),
                ("Definitions=a = nx", "Equation/Source=a", "not available here"),
                ("Mesh/Map=I*x; y", "must be real"),
            ]
        )
