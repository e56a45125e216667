"""What all algorithms and rewrites work with. Start at `run`."""
