"""From what a file says, and the options, to an instance."""
