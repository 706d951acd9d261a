// Two blocks that meet at x = 0, in unstructured hexahedra.
// gmsh -3 two_materials.geo writes two_materials.msh.

Point(1) = {-1, 0, 0, 0.8};
Point(2) = {0, 0, 0, 0.6};
Point(3) = {1, 0, 0, 0.8};
Point(4) = {1, 1, 0, 0.5};
Point(5) = {0, 1, 0, 0.6};
Point(6) = {-1, 1, 0, 0.9};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6};
Curve Loop(2) = {2, 3, 4, -7};
Plane Surface(1) = {1};
Plane Surface(2) = {2};
Recombine Surface{1, 2};

// Each extrusion returns the top, the volume, and the sides in the order of the loop.
left[] = Extrude {0, 0, 1} { Surface{1}; Layers{2}; Recombine; };
right[] = Extrude {0, 0, 1} { Surface{2}; Layers{2}; Recombine; };

// The groups' numbers are the material and boundary ids. Other boundary faces get the id 0.
Physical Volume(1) = {left[1]};
Physical Volume(2) = {right[1]};
Physical Surface(3) = {1, 2};
