// The insulation between core and screen, in mm.
a = {{ core }};
b = {{ screen }};
d = {{ offset }};

Point(1) = {d, 0, 0};  Point(2) = {d + a, 0, 0};  Point(3) = {d - a, 0, 0};
Point(4) = {0, 0, 0};  Point(5) = {b, 0, 0};      Point(6) = {-b, 0, 0};
Circle(1) = {2, 1, 3};  Circle(2) = {3, 1, 2};
Circle(3) = {5, 4, 6};  Circle(4) = {6, 4, 5};
Curve Loop(1) = {3, 4};
Curve Loop(2) = {1, 2};
Plane Surface(1) = {1, 2};

Physical Surface(1) = {1};
Physical Curve(2) = {1, 2};  // core
Physical Curve(3) = {3, 4};  // screen

// Both a thin core and a thin wall need many elements.
size = Min(a / 8, (b - a - d) / 4);
MeshSize{2, 3} = size;
MeshSize{5, 6} = size * b / a;
