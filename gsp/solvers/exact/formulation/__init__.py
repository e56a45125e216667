"""The integer program: its columns, and the rows that need no search."""
