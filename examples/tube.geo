// A tube of steel with a sleeve of wool around it.
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0, 0, 1, 1};
Cylinder(2) = {0, 0, 0, 0, 0, 1, 1.5};
Cylinder(3) = {0, 0, 0, 0, 0, 1, 2};
BooleanDifference(4) = { Volume{3}; Delete; }{ Volume{2}; };
BooleanDifference(5) = { Volume{2}; Delete; }{ Volume{1}; Delete; };
Coherence; // Solids that touch must share their surfaces.

Physical Volume("wool") = {4};
Physical Volume("steel") = {5};
bore() = Surface In BoundingBox{-1.1, -1.1, -0.1, 1.1, 1.1, 1.1};
ends() = Surface In BoundingBox{-2.1, -2.1, -0.1, 2.1, 2.1, 0.1};
ends() += Surface In BoundingBox{-2.1, -2.1, 0.9, 2.1, 2.1, 1.1};
skin() = Abs(CombinedBoundary{ Volume{:}; });
skin() -= {bore(), ends()};
Physical Surface("bore") = {bore()};
Physical Surface("ends") = {ends()};
Physical Surface("skin") = {skin()};
