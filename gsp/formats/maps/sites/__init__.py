"""The places to serve, and the straight links that join them to the streets."""
