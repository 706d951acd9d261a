// An L-shaped plate in unstructured quadrilaterals, with its inner corner at the origin.
// gmsh -2 plate.geo writes plate.msh.

h = 0.6;
Point(1) = {0, 0, 0, h};
Point(2) = {1, 0, 0, h};
Point(3) = {1, 1, 0, h};
Point(4) = {-1, 1, 0, h};
Point(5) = {-1, -1, 0, h};
Point(6) = {0, -1, 0, h};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};
Recombine Surface{1};

// These numbers become deal.II's boundary and material ids.
Physical Curve(1) = {1, 6}; // The two edges that meet in the inner corner.
Physical Curve(2) = {2:5};
Physical Surface(1) = {1};
