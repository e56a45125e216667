"""From a layer of streets and a layer of sites to an instance, and from a design back to a map.

Only `files.access` may be imported without the extra ``geo``.
"""
