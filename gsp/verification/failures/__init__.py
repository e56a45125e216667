"""Routes and connections after a failure: the test of the rules on those, and the audit."""
