"""The output folder, which `docs/results.md` describes.

Every file appears whole by a rename, and no two writers share a part, so none of this needs a lock.
"""
