"""The dynamic program over sets of terminals, pruned by separators and by bounds."""
