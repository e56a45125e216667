"""The independent check of a design. It rests on SciPy alone and shares no code with the solvers."""
