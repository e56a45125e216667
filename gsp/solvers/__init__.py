"""From an instance to a checked result: one run, the algorithms, and what they share."""
