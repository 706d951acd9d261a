// An angle of aluminium, in millimetres, with a bore in its wall and two bolt holes in its foot.
SetFactory("OpenCASCADE");
thick = 8; wide = 50; long = 80; high = 60;
Box(1) = {0, 0, 0, long, wide, high};
Box(2) = {thick, 0, thick, long, wide, high};
part() = BooleanDifference{Volume{1}; Delete;}{Volume{2}; Delete;};

// The inside and the outside of the bend are rounded, and so are the foot's two free corners.
part() = Fillet{part()}{Curve In BoundingBox{thick-1, -1, thick-1, thick+1, wide+1, thick+1}}{6};
part() = Fillet{part()}{Curve In BoundingBox{long-1, -1, -1, long+1, 1, thick+1},
                        Curve In BoundingBox{long-1, wide-1, -1, long+1, wide+1, thick+1}}{10};
part() = Fillet{part()}{Curve In BoundingBox{-1, -1, -1, 1, wide+1, 1}}{5};

Cylinder(101) = {-1, wide/2, 38, thick+2, 0, 0, 11};
For side In {0 : 1}
  Cylinder(102+side) = {62, 13+24*side, -1, 0, 0, thick+2, 4.5};
EndFor
Physical Volume("metal") = BooleanDifference{Volume{part()}; Delete;}{Volume{101:103}; Delete;};
Physical Surface("bore") = Surface In BoundingBox{-1, 13, 26, thick+1, 37, 50};
Physical Surface("bolts") = Surface In BoundingBox{57, 8, -1, 67, 42, thick+1};
