"""Reductions that hold for Steiner trees alone."""
