"""Open the files of maps, and let none of them reach beyond itself."""
