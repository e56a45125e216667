"""The stages of a proof, up to its branching. `gsp.solvers.exact.pipeline` puts them in order."""
