"""Proofs for any requirements. `pipeline` has the outline."""
