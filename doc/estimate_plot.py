"""Plots the error estimate against the true error, from the lines that the corpus test writes."""

import csv
import sys
from pathlib import Path

from matplotlib.figure import Figure

ROUNDING_LEVEL = 1e-11
LIMITS = (1e-15, 30.0)


def main(table: Path, picture: Path) -> None:
    points: dict[str, list[tuple[float, float]]] = {}
    with table.open() as lines:
        for output, *_, error, estimate in csv.reader(lines):
            points.setdefault(output, []).append((float(error), float(estimate)))

    figure = Figure(figsize=(6.4, 5.2), layout="constrained")
    axes = figure.subplots()
    low, high = ([x * factor for x in LIMITS] for factor in (0.1, 10))
    axes.fill_between(LIMITS, low, high, color="0.92", label="within a factor of 10")
    axes.loglog(LIMITS, LIMITS, color="0.5", linewidth=0.8)
    for output, own in points.items():
        errors, estimates = zip(*own, strict=True)
        axes.loglog(errors, estimates, "o", markersize=2.5, label=output)
    axes.set(xlim=LIMITS, ylim=LIMITS, xlabel="relative error", ylabel="its estimate")
    axes.legend(fontsize="small")
    figure.savefig(picture, dpi=100)

    points["all outputs"] = [x for name, own in points.items() if name != "solution" for x in own]
    for output, own in points.items():
        ratios = sorted(b / max(e, 1e-17) for e, b in own if max(e, b) > ROUNDING_LEVEL)
        fair = sum(0.1 < ratio < 10 for ratio in ratios) / len(ratios)
        middle = ratios[len(ratios) // 2]
        print(f"| {output} | {len(ratios)} | {fair:.1%} | {middle:.2g} | {ratios[0]:.2g} |")


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
