"""Proofs for the Steiner tree problem: one path between any two terminals. See `pipeline`."""
