// An expansion chamber, in metres. Its two pipes are off the axis, on opposite sides.
SetFactory("OpenCASCADE");
length = 0.2823; pipe = 0.1;
Cylinder(1) = {0, 0, 0, 0, 0, length, 0.07659};
Cylinder(2) = {0.051, 0, 0, 0, 0, -pipe, 0.024295};
Cylinder(3) = {-0.051, 0, length, 0, 0, pipe, 0.024295};
Physical Volume("air") = BooleanUnion{Volume{1}; Delete;}{Volume{2, 3}; Delete;};
Physical Surface("inlet") = Surface In BoundingBox{-1, -1, -1, 1, 1, -pipe/2};
Physical Surface("outlet") = Surface In BoundingBox{-1, -1, length+pipe/2, 1, 1, 1};
