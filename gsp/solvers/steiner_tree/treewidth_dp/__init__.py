"""The dynamic program over a tree decomposition."""
