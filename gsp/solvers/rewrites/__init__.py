"""Ways from an instance that no algorithm takes to subproblems that all do. See `listing`."""
