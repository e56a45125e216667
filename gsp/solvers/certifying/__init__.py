"""A certificate for a design, by a second, plain proof that uses only the checker's lemmas."""
