// Electrostatics on cable.msh, with 1 V on the core.
Group {
  Insulation = Region[1];
  Core = Region[2];
  Screen = Region[3];
}

Constraint {
  { Name Potential; Case { { Region Core; Value 1; } { Region Screen; Value 0; } } }
}

Jacobian { { Name Plane; Case { { Region All; Jacobian Vol; } } } }

Integration {
  { Name Gauss6; Case { { Type Gauss; Case { { GeoElement Triangle2; NumberOfPoints 6; } } } } }
}

FunctionSpace {
  { Name Nodal; Type Form0;
    BasisFunction { { Name s; NameOfCoef c; Function BF_Node; Support Insulation; Entity NodesOf[All]; } }
    Constraint { { NameOfCoef c; EntityType NodesOf; NameOfConstraint Potential; } }
  }
}

Formulation {
  { Name Laplace; Type FemEquation;
    Quantity { { Name v; Type Local; NameOfSpace Nodal; } }
    Equation { Integral { [ Dof{d v}, {d v} ]; In Insulation; Jacobian Plane; Integration Gauss6; } }
  }
}

Resolution {
  { Name Statics;
    System { { Name S; NameOfFormulation Laplace; } }
    Operation { Generate[S]; Solve[S]; }
  }
}

PostProcessing {
  { Name Fields; NameOfFormulation Laplace;
    Quantity {
      // Twice the stored energy, in pF/m. In two dimensions the unit of length drops out.
      { Name capacitance; Value { Integral { [ 8.8541878 * {{ permittivity }} * SquNorm[{d v}] ];
          In Insulation; Jacobian Plane; Integration Gauss6; } } }
      { Name field; Value { Term { [ {{ voltage }} * Norm[{d v}] ]; In Insulation; Jacobian Plane; } } }
    }
  }
}

PostOperation {
  { Name Results; NameOfPostProcessing Fields;
    Operation {
      Print[ capacitance[Insulation], OnGlobal, Format Table, File "capacitance.txt" ];
      // Across the thinnest part of the wall: x, y, z and the field.
      Print[ field, OnLine { { {{ offset }} + {{ core }}, 0, 0 } { {{ screen }}, 0, 0 } } {20},
        Format SimpleTable, File "field.txt" ];
    }
  }
}
