// Strips of water and bone, with the matched layer's faces between them.
SetFactory("OpenCASCADE");
ends[] = {-12, -6, 30, 36.5, 120, 126};
For k In {1:5}
  Rectangle(k) = {ends[k-1], 0, 0, ends[k] - ends[k-1], 48};
  Rectangle(k+5) = {ends[k-1], 48, 0, ends[k] - ends[k-1], 6};
EndFor
Coherence;
Physical Surface("bone") = {3, 8};
Physical Surface("water") = {1, 2, 4, 5, 6, 7, 9, 10};
Physical Curve("axis") = Curve In BoundingBox{-13, -0.1, -0.1, 127, 0.1, 0.1};
