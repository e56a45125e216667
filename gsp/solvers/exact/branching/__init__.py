"""Branch-and-cut on the simplex method."""
