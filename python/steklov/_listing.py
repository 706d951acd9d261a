"""Writes arrays as a file of Gmsh's format 2.2, so that the library's reader checks them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _checks as check
from ._checks import Array

# By the dimension and the number of vertices: Gmsh's number of the element, and its faces.
ELEMENTS: dict[tuple[int, int], tuple[int, tuple[str, ...]]] = {
    (1, 2): (1, ()),
    (2, 3): (2, ("01", "12", "20")),
    (2, 4): (3, ("01", "12", "23", "30")),
    (3, 4): (4, ("012", "013", "023", "123")),
    (3, 6): (6, ("012", "345", "0143", "1254", "2035")),
    (3, 8): (5, ("0123", "4567", "0154", "1265", "2376", "3047")),
}


def _blocks(value: Any, name: str, dim: int, n_points: int) -> list[Array]:
    """One array of elements, or a list of arrays, each of one shape."""
    is_list = isinstance(value, list | tuple) and all(np.ndim(one) == 2 for one in value)
    blocks = []
    for one in value if is_list else [value]:
        block = check.numbers(one, name)
        if block.ndim != 2 or (dim, block.shape[1]) not in ELEMENTS:
            widths = " or ".join(str(n) for own, n in ELEMENTS if own == dim)
            raise ValueError(f"{name} must have the shape (n, {widths}), but has {block.shape}.")
        if ((block < 0) | (block >= n_points) | (block % 1 != 0)).any():
            raise ValueError(f"{name} must hold indices of points, from 0 to {n_points - 1}.")
        blocks.append(block.astype(int))
    return blocks


def _outer_faces(cells: list[Array], dim: int) -> list[Array]:
    by_width: dict[int, list[Array]] = {}
    for block in cells:
        for face in ELEMENTS[dim, block.shape[1]][1]:
            by_width.setdefault(len(face), []).append(block[:, list(map(int, face))])
    outer = []
    for faces in map(np.concatenate, by_width.values()):
        _, first, counts = np.unique(np.sort(faces), axis=0, return_index=True, return_counts=True)
        outer.append(faces[first[counts == 1]])
    return outer


def _numbers_of(groups: list[Any], name: str) -> dict[Any, int]:
    """A number stands for itself, and names get the next free ones."""
    given = {one: check.whole(one, name) for one in groups if not isinstance(one, str)}
    first = max(given.values(), default=0) + 1
    texts = [one for one in groups if isinstance(one, str)]
    if any(not text.strip() or '"' in text or not text.isprintable() for text in texts):
        raise ValueError(f"A name in {name} is empty, or holds a quote or a control character.")
    return given | {text: first + k for k, text in enumerate(texts)}


def as_gmsh(points: Any, cells: Any, materials: Any, boundaries: Mapping[Any, Any]) -> str:
    x = check.numbers(points, "points")
    if x.ndim != 2 or x.shape[1] not in (2, 3):
        raise ValueError(f"points must have the shape (n, 2) or (n, 3), but has {x.shape}.")
    dim = 3 if x.shape[1] == 3 and np.any(x[:, 2] != x[:1, 2]) else 2
    blocks = _blocks(cells, "cells", dim, len(x))
    n_cells = sum(map(len, blocks))
    tags = [0] * n_cells if materials is None else np.asarray(materials).tolist()
    if np.shape(tags) != (n_cells,):
        raise ValueError(f"materials needs a name or a number for each of the {n_cells} cells.")
    numbers = {
        dim: _numbers_of(list(dict.fromkeys(tags)), "materials"),
        dim - 1: _numbers_of(list(boundaries), "boundaries"),
    }

    rows = [row for block in blocks for row in block.tolist()]
    elements = [(dim, tag, row) for tag, row in zip(tags, rows, strict=True)]
    for group, given in boundaries.items():
        name = f"boundaries[{group!r}]"
        if callable(given):
            faces = []
            for block in _outer_faces(blocks, dim):
                is_chosen = check.shaped(given(x[block].mean(1).T[:dim]), name, (len(block),))
                faces.append(block[is_chosen != 0])
        else:
            faces = _blocks(given, name, dim - 1, len(x))
        if not any(map(len, faces)):
            raise ValueError(f"{name} has no faces.")
        elements += [(dim - 1, group, row) for block in faces for row in block.tolist()]

    sections = {
        "PhysicalNames": [
            f'{own} {number} "{group}"'
            for own, groups in numbers.items()
            for group, number in groups.items()
            if isinstance(group, str)
        ],
        "Nodes": [
            f"{k} {at[0]!r} {at[1]!r} {at[2] if dim == 3 else 0!r}"
            for k, at in enumerate(x.tolist(), 1)
        ],
        "Elements": [
            f"{k} {ELEMENTS[own, len(row)][0]} 2 {numbers[own][group]} 1 "
            + " ".join(str(index + 1) for index in row)
            for k, (own, group, row) in enumerate(elements, 1)
        ],
    }
    return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(
        "\n".join([f"${title}", str(len(lines)), *lines, f"$End{title}\n"])
        for title, lines in sections.items()
    )
