"""Complete graphs that are not stored: work on a core of links, and price the others."""
