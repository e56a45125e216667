"""A proof in slices, which any process can take: its root, its tree and its certificate."""
