"""What headings, numbers, units and names mean, in whatever format they come."""
