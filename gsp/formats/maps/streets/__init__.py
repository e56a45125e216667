"""From lines to a graph: where they meet, and what they cost."""
