SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, {{ length }}, 1, 1};
Physical Volume("BLOCK") = {1};
Mesh.MeshSizeMax = 0.4;
Mesh 3;
Save "block.msh";
Plugin(AnalyseMeshQuality).ICNMeasure = 1;
Plugin(AnalyseMeshQuality).Run;
