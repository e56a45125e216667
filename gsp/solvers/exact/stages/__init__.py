"""The stages of a proof, up to its branching. The pipelines put them in order."""
