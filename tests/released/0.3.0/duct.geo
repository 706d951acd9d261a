SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 0.5};
Physical Surface("air") = 1;
Physical Curve("in") = 4;
Physical Curve("out") = 2;
Physical Curve("wall") = {1, 3};
