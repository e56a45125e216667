"""The text formats of the field: SteinLib, TSPLIB, OR-Library and SNDlib."""
