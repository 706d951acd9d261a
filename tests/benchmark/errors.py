"""Times the error estimate beside the solve, in the command: ./dev bench errors."""

import argparse
import math
import random
import tempfile
from array import array
from pathlib import Path

from waves import HERE, run

SHAPE = (1601, 401)


def write_layers(path: Path) -> None:
    """Thin, folded layers whose speed grows with the depth, as raw floats."""
    rng = random.Random(1)
    speeds: list[float] = []
    while len(speeds) < 2 * SHAPE[1]:
        speeds += [(1.5 + len(speeds) / 200) * rng.uniform(0.9, 1.2)] * rng.randint(2, 12)
    folds = (round(30 + 30 * math.sin(i / 90)) for i in range(SHAPE[0]))
    values = array("f", (speeds[j + fold * j // 200] for fold in folds for j in range(SHAPE[1])))
    path.write_bytes(values.tobytes())


def line_of_points(count: int, depth: float) -> str:
    return "; ".join(f"{0.3 + 11.4 * i / count},{-depth}" for i in range(count))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("--speeds", type=Path, help="1601 x 401 floats in km/s, such as Marmousi's")
    options = parser.parse_args()
    cases, examples = HERE / "cases", HERE.parents[1] / "examples"
    with tempfile.TemporaryDirectory() as folder:
        speeds = options.speeds or Path(folder) / "speeds"
        if not options.speeds:
            write_layers(speeds)
        survey = [f"Data/Grids=v : {speeds.resolve()} : 0,0 : 12,-3 : 1601,401"]
        survey += [f"Output/Probes={line_of_points(200, 0.02)}"]
        shots = f"Point sources/Positions={line_of_points(200, 0.015)}"
        disc = ["Dimension=2", "Mesh/Generator=hyper_ball", "Mesh/Arguments=", "Mesh/Refinements=3"]
        disc += ["Discretization/Nodes=14"]
        bump = ["Equation/Source=exp(-200*x^2-200*y^2)", "Equation/Reaction=-3600*(1+x^2)"]
        (empty := Path(folder) / "empty.prm").touch()
        for name, case, settings in (
            ("a rough medium, one source", cases / "survey.prm", survey),
            ("the same, 200 sources", cases / "survey.prm", [*survey, shots]),
            ("a bowl and a skull, axisymmetric", cases / "bowl.prm", []),
            ("the same on whole triangles", cases / "bowl.prm", ["Mesh/Simplices=whole"]),
            ("waves in a disc", empty, [*disc, *bump]),
            ("a disc's 20 eigenmodes", empty, [*disc, "Eigenmodes/Count=20"]),
            ("a ball's 20", empty, [*disc[1:3], "Discretization/Nodes=12", "Eigenmodes/Count=20"]),
            ("a few curved cells in 3D", examples / "ball.prm", []),
        ):
            times = [run(options.program, case, settings)["seconds"] for _ in range(3)]
            total, estimate = (min(own[key] for own in times) for key in ("total", "estimate"))
            print(f"| {name} | {total:.2f} | {estimate:.2f} | {estimate / total:.0%} |", flush=True)


if __name__ == "__main__":
    main()
