"""`gsp prove`: one proof, whose open nodes go to the runner's workers and live in a folder."""
