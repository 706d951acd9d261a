"""Gmsh scripts."""

# The box 2 by 1 (by 1) in two halves. Its sides have names, and the far end two.
HALVES = """
Point(1) = {0,0,0}; Point(2) = {1,0,0}; Point(3) = {2,0,0};
Point(4) = {2,1,0}; Point(5) = {1,1,0}; Point(6) = {0,1,0};
Line(1) = {1,2}; Line(2) = {2,3}; Line(3) = {3,4}; Line(4) = {4,5};
Line(5) = {5,6}; Line(6) = {6,1}; Line(7) = {2,5};
Curve Loop(1) = {1,7,5,6}; Plane Surface(1) = {1};
Curve Loop(2) = {7,-4,-3,-2}; Plane Surface(2) = {2};
Transfinite Curve{:} = 3;
"""
SQUARES = "Transfinite Surface{%s}; Recombine Surface{%s};\n"
LAYERS = "Extrude {0,0,1} {Surface{1,2}; Layers{1}; Recombine;}\n"

KINDS = {
    "triangles": (2, ""),
    "triangles quadrilaterals": (2, SQUARES % (2, 2)),
    "quadrilaterals": (2, SQUARES % (":", ":")),
    "tetrahedra": (3, "Extrude {0,0,1} {Surface{1,2};}\n"),
    "prisms": (3, LAYERS),
    "prisms hexahedra": (3, SQUARES % (2, 2) + LAYERS),
    "hexahedra": (3, SQUARES % (":", ":") + LAYERS),
}


def halves(kind):
    dim, meshing = KINDS[kind]
    face, cell = ("Curve", "Surface") if dim == 2 else ("Surface", "Volume")

    def group(what, name, number, low, high):
        box = f"{low}-1e-3, -1, -1, {high}+1e-3, 2, 2"
        return f'Physical {what}("{name}", {number}) = {what} In BoundingBox{{{box}}};\n'

    return (
        HALVES
        + meshing
        + group(face, "inlet", 1, 0, 0)
        + group(face, "far end", 2, 2, 2)
        + group(face, "screen", 3, 1, 1)
        + group(cell, "air", 11, 0, 1)
        + group(cell, "steel", 12, 1, 2)
    )


# Right on HALVES only if each group is where it belongs.
ON_HALVES = [
    "Dimension=",
    "Equation/Diffusion=material == 12 ? 4 : 1",
    "Equation/Exact solution=x < 1 ? 4*x : 3+x",
    "Dirichlet/Ids=1",
    "Neumann/Ids=rest",
    "Neumann/Value=id == 2 ? 4 : 0",
]

DISC = """
SetFactory("OpenCASCADE"); Disk(1) = {0,0,0,1};
Mesh.MeshSizeMin = 0.7; Mesh.MeshSizeMax = 0.7;
"""

BALLS = """
SetFactory("OpenCASCADE"); Sphere(1) = {0,0,0,1}; Sphere(2) = {0,0,0,0.5};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
"""

PIPE = """
SetFactory("OpenCASCADE"); Cylinder(1) = {0,0,0, 0,0,0.5, 1}; Cylinder(2) = {0,0,0, 0,0,0.5, 0.5};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};
Physical Surface("outside") = {1}; Physical Surface("inside") = {4}; Physical Volume("wall") = {3};
"""

# A sixth of the ring 1 < r < 2, in the kernel that is built in.
SECTOR = """
Point(1) = {0,0,0}; Point(2) = {1,0,0}; Point(3) = {2,0,0};
Point(4) = {1,Sqrt(3),0}; Point(5) = {0.5,Sqrt(3)/2,0};
Line(1) = {2,3}; Circle(2) = {3,1,4}; Line(3) = {5,4}; Circle(4) = {2,1,5};
Curve Loop(1) = {1,2,-3,-4}; Plane Surface(1) = {1}; Transfinite Curve{:} = 3;
"""
