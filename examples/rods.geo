// One cell of a square lattice of round rods.
SetFactory("OpenCASCADE");
Rectangle(1) = {-0.5, -0.5, 0, 1, 1};
Circle(5) = {0, 0, 0, 0.3};
Delete { Surface{1}; }
Curve Loop(11) = {1, 2, 3, 4};
Curve Loop(12) = {5};
Plane Surface(1) = {11, 12};
Curve Loop(21) = {5};
Plane Surface(2) = {21};

Periodic Curve{2} = {4} Translate{1, 0, 0};
Periodic Curve{3} = {1} Translate{0, 1, 0};

Physical Curve("bottom") = {1};
Physical Curve("right") = {2};
Physical Curve("top") = {3};
Physical Curve("left") = {4};
Physical Surface("host") = {1};
Physical Surface("rod") = {2};
