"""Compiled graph routines that the algorithms share.

Link e is the two arcs 2e and 2e + 1, so ``arc >> 1`` is an arc's link and ``arc ^ 1`` its reverse.
Kernels never allocate: Python hands them their arrays, grouped in named tuples. That lets Numba
drop reference counting, which would otherwise dominate both the compile time and the cost of a
call.
"""
