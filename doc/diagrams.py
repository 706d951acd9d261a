"""Draws the figures of method.md, from a small collocation solver of its own."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle
from numpy.polynomial import legendre
from numpy.typing import NDArray
from saving import picture

Array = NDArray[Any]
INNER, FACE, FIXED = "C0", "C1", "0.6"
FACES = ["left", "right", "bottom", "top"]


def nodes(p: int) -> Array:
    return np.concatenate([[-1], legendre.leggauss(p - 2)[0], [1]])


def condense(p: int) -> tuple[Array, Array]:
    """S and T of Laplace's equation on a square."""
    values = legendre.legvander(nodes(p), p - 1)
    line = values[:, :-1] @ legendre.legder(np.eye(p)) @ np.linalg.inv(values)
    dx, dy = np.kron(line, np.eye(p)), np.kron(np.eye(p), line)
    grid = np.arange(p * p).reshape(p, p)
    faces = [grid[0, 1:-1], grid[-1, 1:-1], grid[1:-1, 0], grid[1:-1, -1]]
    inner, boundary = grid[1:-1, 1:-1].ravel(), np.concatenate(faces)
    equation = -(dx @ dx + dy @ dy)[inner]
    flux = np.vstack([d[face] for d, face in zip((-dx, dx, -dy, dy), faces, strict=True)])
    solution = -np.linalg.solve(equation[:, inner], equation[:, boundary])
    return solution, flux[:, boundary] + flux[:, inner] @ solution


def draw_leaf(
    panel: Axes, p: int, centre: float = 0, inner: bool = True, faces: tuple[str, ...] = (FACE,) * 4
) -> None:
    x = nodes(p)[1:-1]
    ends = np.ones_like(x)
    panel.add_patch(Rectangle((centre - 1, -1), 2, 2, fill=False))
    if inner:
        panel.scatter(*np.meshgrid(centre + x, x), s=14, color=INNER)
    for colour, (s, t) in zip(faces, ((-ends, x), (ends, x), (x, -ends), (x, ends)), strict=True):
        panel.scatter(centre + s, t, s=24, marker="s", color=colour, zorder=3)
    panel.set_aspect("equal")
    panel.set_axis_off()


def leaf() -> None:
    with picture("method-leaf", 7, 3.2) as figure:
        left, right = figure.subplots(1, 2)
        draw_leaf(left, 8)
        left.set_title("36 inner nodes and 24 face nodes")

        def bend(s: Array, t: Array) -> tuple[Array, Array]:
            return (3 + t) * np.sin(0.5 * s), (3 + t) * np.cos(0.5 * s)

        for marks in left.collections:
            s, t = np.array(marks.get_offsets()).T
            style = ("o", INNER) if len(s) > 6 else ("s", FACE)
            right.plot(*bend(s, t), style[0], color=style[1], markersize=4)
        along, end = np.linspace(-1, 1), np.ones(50)
        for s, t in ((along, end), (along, -end), (end, along), (-end, along)):
            right.plot(*bend(s, t), color="black", linewidth=1, zorder=1)
        right.set(title="The same on a curved cell", aspect="equal")
        right.set_axis_off()


def dtn() -> None:
    p, m = 16, 14
    solution, flux_of = condense(p)
    x = nodes(p)[1:-1]
    data = np.concatenate([(1 - x**2) ** 3, np.zeros(3 * m)])
    with picture("method-dtn", 9.6, 3.1) as figure:
        given, solved, found = figure.subplots(1, 3)
        for panel, values, title in (
            (given, data, "1. Values $u_b$ on the faces"),
            (found, flux_of @ data, "3. The outward flux $T u_b$"),
        ):
            for face in range(4):
                panel.plot(2 * face + x, values[face * m :][:m], "s-", color=FACE, markersize=3)
            panel.set_xticks([0, 2, 4, 6], FACES)
            panel.axhline(0, color="black", linewidth=0.5)
            panel.set_title(title)
        solved.contourf(x, x, (solution @ data).reshape(m, m).T, 14)
        solved.set(title="2. The solution inside, $S u_b$", aspect="equal", xticks=[], yticks=[])


def glued() -> None:
    with picture("method-glued", 6, 3.2) as figure:
        panel = figure.add_subplot()
        draw_leaf(panel, 8, -1, False, (FIXED, FACE, FIXED, FIXED))
        draw_leaf(panel, 8, 1, False, (FACE, FIXED, FIXED, FIXED))
        for side, name in ((-1, "L"), (1, "R")):
            for y in nodes(8)[1:-1]:
                panel.annotate(
                    "", (0.05 * side, y), (0.4 * side, y), arrowprops={"arrowstyle": "->"}
                )
            panel.text(
                1.1 * side,
                0,
                f"$q^{name} = T^{name} u_b^{name} + h^{name}$",
                ha="center",
                va="center",
            )
        panel.set_title("On the shared face, $q^L + q^R = 0$")


def dissect(x: range, y: range) -> list[tuple[float, float]]:
    """The centres of the faces between these cells, the separator last."""
    if len(x) * len(y) == 1:
        return []
    if len(x) < len(y):
        return [(s, t) for t, s in dissect(y, x)]
    half = len(x) // 2
    return [*dissect(x[:half], y), *dissect(x[half:], y), *((x[half], t + 0.5) for t in y)]


def interface() -> None:
    faces = np.array(dissect(range(4), range(4)))
    cells = np.array([(s + 0.5, t + 0.5) for s in range(4) for t in range(4)])
    touches = np.linalg.norm(faces[:, None] - cells, axis=2) < 0.6
    with picture("method-interface", 7.6, 3.8) as figure:
        mesh, matrix = figure.subplots(1, 2)
        for s, t in cells:
            mesh.add_patch(Rectangle((s - 0.5, t - 0.5), 1, 1, fill=False))
        mesh.add_patch(Rectangle((1, 1), 1, 1, color=FACE, alpha=0.6, linewidth=0))
        for number, (s, t) in enumerate(faces, 1):
            box = {"facecolor": "white", "edgecolor": "none", "pad": 1}
            mesh.text(s, t, str(number), ha="center", va="center", bbox=box)
        mesh.set(
            title="24 faces between 16 leaves", aspect="equal", xlim=(-0.1, 4.1), ylim=(-0.1, 4.1)
        )
        mesh.set_axis_off()
        for row, column in np.argwhere(touches @ touches.T):
            colour = FACE if touches[row, 5] and touches[column, 5] else INNER
            matrix.add_patch(
                Rectangle((column + 0.55, row + 0.55), 0.9, 0.9, color=colour, linewidth=0)
            )
        matrix.set(title="The matrix's blocks", aspect="equal", xlim=(0.5, 24.5), ylim=(24.5, 0.5))


def two_grid() -> None:
    x, weights = legendre.leggauss(40)
    degrees = np.arange(20)
    sizes = np.abs((degrees + 0.5) * (weights * np.cos(4 * x + 0.7) @ legendre.legvander(x, 19)))
    with picture("method-two-grid", 9.6, 3.1) as figure:
        fine, coarse, spectrum = figure.subplots(1, 3, width_ratios=[1, 1, 1.5])
        for panel, p, title in ((fine, 20, "Smoothed: p = 20"), (coarse, 8, "Factored: p = 8")):
            draw_leaf(panel, p)
            panel.set_title(title)
        spectrum.semilogy(degrees, sizes, "o-", color="black", markersize=3)
        for start, end, colour, name in (
            (0, 7.5, FACE, "coarse solve"),
            (7.5, 19, INNER, "smoother"),
        ):
            spectrum.axvspan(start, end, color=colour, alpha=0.25, linewidth=0, label=name)
        spectrum.set(
            title="A wave's coefficients on one leaf", xlabel="degree", xticks=range(0, 20, 4)
        )
        spectrum.legend()


if __name__ == "__main__":
    for draw in (leaf, dtn, glued, interface, two_grid):
        draw()
