"""Files and objects in, files out.

A reader turns a `Source` into a `Network`, which holds what the file says. `assembly` then applies
the user's options and makes the checks that all formats share.
"""
