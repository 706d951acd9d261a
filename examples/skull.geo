// A bowl in front of a flat skull, in mm. x runs along the beam, and y is the radius.
SetFactory("OpenCASCADE");
planes[] = {-9, -3, 26, 30, 31.5, 35.5, 36.5, 120, 126};
For i In {0:7}
  Rectangle(2*i + 1) = {planes[i], 0, 0, planes[i + 1] - planes[i], 36};
  Rectangle(2*i + 2) = {planes[i], 36, 0, planes[i + 1] - planes[i], 6};
EndFor
Point(100) = {0, 0, 0};
Point(101) = {64, 0, 0};
Point(102) = {64 - Sqrt(64^2 - 32^2), 32, 0};
Circle(100) = {100, 101, 102};
Delete{Point{101};}
BooleanFragments{Surface{:}; Delete;}{Curve{100}; Delete;}

Physical Curve("bowl") = Curve In BoundingBox{-1, -1, -1, 9, 33, 1};
Physical Surface("water") = Surface In BoundingBox{-10, -1, -1, 26.1, 43, 1};
Physical Surface("skin") = Surface In BoundingBox{25.9, -1, -1, 30.1, 43, 1};
Physical Surface("cortical") = {Surface In BoundingBox{29.9, -1, -1, 31.6, 43, 1},
                                Surface In BoundingBox{35.4, -1, -1, 36.6, 43, 1}};
Physical Surface("trabecular") = Surface In BoundingBox{31.4, -1, -1, 35.6, 43, 1};
Physical Surface("brain") = Surface In BoundingBox{36.4, -1, -1, 127, 43, 1};
