"""Optional terminals with prizes, as a rewriting of the problem. See `solving`."""
