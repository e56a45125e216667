"""Local search on the set of Steiner nodes."""
