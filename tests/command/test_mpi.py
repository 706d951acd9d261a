"""Several ranks give one rank's results, and one message."""

import os
import xml.etree.ElementTree as ET

from harness import EXAMPLES, CommandTest


class Ranks(CommandTest):
    def compare(self, *settings, case=None):
        one, *others = (self.solve(*settings, case=case, ranks=n) for n in (1, 2, 3))
        for ranks, result in enumerate(others, 2):
            self.assertEqual(result["ranks"], ranks)
            self.assertLessEqual(result["threads"], -(-os.cpu_count() // ranks))
            self.assertEqual(result.keys(), one.keys())
            for key in ("leaves", "nodes", "interface_unknowns", "warnings"):
                self.assertEqual(result[key], one[key])
            self.assertAlmostEqual(result.get("error", 0), one.get("error", 0), delta=1e-10)
            self.assertTrue(one["probes"])
            for probe, wanted in zip(result["probes"], one["probes"], strict=True):
                if isinstance(probe, list):
                    probe, wanted = complex(*probe), complex(*wanted)
                self.assertAlmostEqual(probe, wanted, delta=1e-10)

    def test_periodic_and_mapped(self):
        settings = ["Discretization/Nodes=6", "Constants=k=1", "Output/Probes=1.5,0.01,0.1"]
        self.compare(*settings, case=EXAMPLES / "annulus.prm")

    def test_complex_with_manifolds(self):
        self.compare("Discretization/Nodes=10", case=EXAMPLES / "scattering.prm")

    def test_mesh_file(self):
        settings = ["Discretization/Nodes=6", "Output/Probes=-0.4,0.3,0.2"]
        self.compare(*settings, case=EXAMPLES / "two_materials.prm")

    def test_adaptivity(self):
        settings = ["Adaptivity/Tolerance=1e-4", "Output/Probes=-0.1,0.2"]
        self.compare(*settings, case=EXAMPLES / "l_shape.prm")

    def test_time_with_ranks_that_own_nothing(self):
        settings = ["Time/End=0.3", "Equation/Source=t+x", "Output/Probes=0.3,0.4"]
        self.compare("Mesh/Arguments=1", *settings)

    def test_series_of_pieces_and_one_table(self):
        result = self.launch(self.command(self.square, ["Time/End=0.2"], ranks=2))
        self.assertEqual(result.stdout.count("interface unknowns"), 1, result.stderr)
        records = [e.get("file") for e in ET.parse(self.directory / "solution.pvd").iter("DataSet")]
        self.assertEqual(records, [f"solution-000{step}.pvtu" for step in range(3)])
        pieces = [e.get("Source") for e in ET.parse(self.directory / records[-1]).iter("Piece")]
        cells = [ET.parse(self.directory / name).find(".//Piece") for name in pieces]
        self.assertEqual(sum(int(piece.get("NumberOfCells")) for piece in cells), 4)

    def test_one_message_ends_all_ranks(self):
        for setting, phrase in (
            ("Mesh/Fil=a", "unknown key"),
            ("Mesh/File=absent.msh", "No such file"),
            ("Output/File=absent/u.vtu", "Cannot write"),
            ("Equation/Source=sqrt(1.8-x-y)", "not finite"),  # In the last rank's cell only.
            ("Equation/Diffusion=1.8-x-y", "positive definite"),
        ):
            with self.subTest(setting):
                self.refuse([setting], phrase, ranks=3)
