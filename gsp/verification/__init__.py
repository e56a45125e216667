"""The independent check of a design.

It rests on SciPy's maximum flow and shares no code with the solvers.
"""
