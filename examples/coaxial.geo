// A cable's cross-section: a core of radius 1/4 within a shield of radius 1.
SetFactory("OpenCASCADE");
Circle(1) = {0, 0, 0, 1};
Circle(2) = {0, 0, 0, 0.25};
Curve Loop(1) = {1};
Curve Loop(2) = {2};
Plane Surface(1) = {1, 2};
Curve Loop(4) = {2};
Plane Surface(2) = {4};

Physical Curve("shield") = {1};
Physical Curve("core") = {2};
Physical Surface("air") = {1};
Physical Surface("copper") = {2};
