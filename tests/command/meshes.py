"""Small meshes, and writers for each file format."""

import itertools
import random

RING = [(0, 0), (1, 0), (1, 1), (0, 1)]


def row(*items, separator=" "):
    return separator.join(str(item) for item in items) + "\n"


class Mesh:
    """Nodes by their numbers, and cells and boundary faces as (id, node numbers)."""

    def __init__(self, dim, nodes, cells, faces):
        self.dim, self.nodes, self.cells, self.faces = dim, nodes, cells, faces

    def elements(self):
        return list(enumerate(self.faces + self.cells, 1))

    def node_rows(self, separator=" "):
        return "".join(row(n, *x, separator=separator) for n, x in self.nodes.items())

    def ucd(self):
        names = {2: "line", 3: "tri", 4: "quad", 8: "hex"}
        text = "# A comment\n" + row(len(self.nodes), len(self.elements()), 0, 0, 0)
        text += self.node_rows()
        return text + "".join(row(n, i, names[len(v)], *v) for n, (i, v) in self.elements())

    def gmsh2(self, types=None):
        types = types or {2: 1, 3: 2, 4: 3, 8: 5}
        text = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
        text += f"$Nodes\n{len(self.nodes)}\n{self.node_rows()}$EndNodes\n"
        text += f"$Elements\n{len(self.elements())}\n"
        text += "".join(row(n, types[len(v)], 2, i, 1, *v) for n, (i, v) in self.elements())
        return text + "$EndElements\n"

    def gmsh4(self):
        """Each element is an entity of its own."""
        counts = [0, 0, 0, 0]
        counts[self.dim - 1 : self.dim + 1] = len(self.faces), len(self.cells)
        text = "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n"
        text += f'$PhysicalNames\n1\n{self.dim} 1 "left part"\n$EndPhysicalNames\n'
        text += "$Entities\n" + row(*counts)
        text += "".join(row(n, *[0] * 6, 1, i, 0) for n, (i, _) in self.elements())
        text += "$EndEntities\n$Nodes\n" + row(1, len(self.nodes), 1, max(self.nodes))
        text += row(self.dim, 1, 0, len(self.nodes)) + row(*self.nodes, separator="\n")
        text += "".join(row(*x) for x in self.nodes.values())
        total = len(self.elements())
        text += "$EndNodes\n$Elements\n" + row(total, total, 1, total)
        for n, (_, v) in self.elements():
            dim, kind = {2: (1, 1), 4: (2, 3), 8: (3, 5)}[len(v)]
            text += row(dim, n, kind, 1) + row(n, *v)
        return text + "$EndElements\n"

    def vtk(self, version="3.0"):
        index = {n: i for i, n in enumerate(self.nodes)}
        ids = [i for i, _ in self.faces + self.cells]
        lists = [[index[n] for n in v] for _, v in self.faces + self.cells]
        total, size = len(lists), sum(map(len, lists))
        text = f"# vtk DataFile Version {version}\nA title\nASCII\nDATASET UNSTRUCTURED_GRID\n"
        text += f"POINTS {len(index)} double\n" + "".join(row(*x) for x in self.nodes.values())
        if version == "5.1":
            text += f"CELLS {total + 1} {size}\nOFFSETS vtktypeint64\n"
            text += row(0, *itertools.accumulate(map(len, lists))) + "CONNECTIVITY vtktypeint64\n"
            text += row(*itertools.chain(*lists))
            header = f"FIELD FieldData 1\nMaterialID 1 {total} int\n"
        else:
            text += f"CELLS {total} {total + size}\n" + "".join(row(len(v), *v) for v in lists)
            header = "SCALARS MaterialID int 1\nLOOKUP_TABLE default\n"
        text += f"CELL_TYPES {total}\n" + row(*({2: 3, 4: 9, 8: 12}[len(v)] for v in lists))
        return text + f"CELL_DATA {total}\n" + header + row(*ids)

    def abaqus(self):
        sides = ["12", "23", "34", "41"]
        if self.dim == 3:
            sides = ["1234", "5876", "1562", "2673", "3784", "4851"]
        text = "*Heading\nA title\n** A comment\n*Node\n" + self.node_rows(", ")
        text += f"*Element, type={'CPS4R' if self.dim == 2 else 'C3D8'}\n"
        cells = [(10 * n, *cell) for n, cell in enumerate(self.cells, 1)]
        text += "".join(row(n, *v, separator=", ") for n, _, v in cells)
        for n, material, v in cells:
            text += f"*Elset, elset=_Set-{n}, generate\n{n}, {n}, 1\n"
            text += f"*Solid Section, elset=_Set-{n}, material=Material-{material}\n,\n"
            for (i, face), (s, side) in itertools.product(self.faces, enumerate(sides, 1)):
                if set(face) == {v[int(corner) - 1] for corner in side}:
                    text += f"*Surface, type=ELEMENT, name=SS{i}\n_Set-{n}, S{s}\n"
        return text


class Grid(Mesh):
    """The unit square or cube in 2^dim cells, distorted, and randomly turned or mirrored.

    The material is 1 for x < 0.5 and 2 beyond. The side x = 1 has the id 5.
    """

    def __init__(self, dim, seed=0):
        chance = random.Random(seed)
        grid = list(itertools.product(range(3), repeat=dim))
        number = {place: 3 * n + 2 for n, place in enumerate(grid)}
        nodes = {}
        for place in grid:
            x = [
                i / 2 + (a > 0 and i == 1) * chance.uniform(-0.1, 0.1) for a, i in enumerate(place)
            ]
            nodes[number[place]] = (*x, 0)[:3]

        corners = RING if dim == 2 else [(*c, k) for k in (0, 1) for c in RING]
        cells, faces = [], []
        for cell in itertools.product(range(2), repeat=dim):
            axes = chance.sample(range(dim), dim)
            flips = [chance.randrange(2) for _ in range(dim)]
            places = [
                tuple(cell[a] + (corner[axes[a]] ^ flips[a]) for a in range(dim))
                for corner in corners
            ]
            cells.append((1 + cell[0], [number[place] for place in places]))
            if cell[0] == 1:
                ring = RING if dim == 3 else [(0,), (1,)]
                places = [(2, *(i + j for i, j in zip(cell[1:], c, strict=True))) for c in ring]
                faces.append((5, [number[place] for place in places]))
        super().__init__(dim, nodes, cells, faces)
