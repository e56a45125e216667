"""Genetic algorithms for designs in which every node needs the same r ≥ 2 paths."""
