"""Plots the error estimate against the true error, from the lines that the corpus test writes."""

import csv
import sys
from pathlib import Path

from matplotlib.figure import Figure

ROUNDING_LEVEL = 1e-11
LIMITS = (1e-15, 30.0)


def main(table: Path, picture: Path) -> None:
    kinds: dict[tuple[str, bool], list[tuple[float, float]]] = {}
    with table.open() as lines:
        for kind, is_smooth, *_, error, estimate in csv.reader(lines):
            kinds.setdefault((kind, is_smooth == "1"), []).append((float(error), float(estimate)))

    figure = Figure(figsize=(6.4, 5.2), layout="constrained")
    axes = figure.subplots()
    low, high = ([x * factor for x in LIMITS] for factor in (0.1, 10))
    axes.fill_between(LIMITS, low, high, color="0.92", label="within a factor of 10")
    axes.loglog(LIMITS, LIMITS, color="0.5", linewidth=0.8)
    for (kind, smooth), points in kinds.items():
        errors, estimates = zip(*points, strict=True)
        axes.loglog(errors, estimates, "o" if smooth else "x", markersize=4, label=kind)
    count = sum(map(len, kinds.values()))
    axes.set(xlim=LIMITS, ylim=LIMITS, xlabel="relative L2 error", ylabel="its estimate")
    axes.set_title(f"{count} problems; crosses are singular ones")
    axes.legend(fontsize="small")
    figure.savefig(picture, dpi=100)

    for wanted, name in ((True, "smooth"), (False, "singular")):
        ratios = [
            min(estimate, 1) / min(error, 1)
            for (_, smooth), points in kinds.items()
            for error, estimate in points
            if smooth == wanted and error > ROUNDING_LEVEL
        ]
        print(f"{name}: the estimate is {min(ratios):.2g} to {max(ratios):.2g} times the error")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
