"""Branch-and-cut: on the first-order method where the simplex is slow, and else in SCIP."""
