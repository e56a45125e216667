"""Lower bounds, by dual ascent and by the linear relaxation, and what their duals rule out."""
