"""The public doors to the solver's kernels, from which users build algorithms of their own."""
