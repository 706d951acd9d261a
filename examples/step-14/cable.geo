// A cable whose core, of radius 0.3, lies 0.4 off the axis of its shield, of radius 1.
SetFactory("OpenCASCADE");
Circle(1) = {0, 0, 0, 1};
Circle(2) = {0.4, 0, 0, 0.3};
Curve Loop(1) = {1};
Curve Loop(2) = {2};
Plane Surface(1) = {1, 2};

Physical Curve("shield") = {1};
Physical Curve("core") = {2};
Physical Surface("air") = {1};
