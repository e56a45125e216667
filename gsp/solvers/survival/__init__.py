"""Shared risks and limits on routes: one test, which a search and a kind of cut both ask."""
