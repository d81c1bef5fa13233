"""A real tunnel drive: bores on any alignment, ground that varies along them, and the assets above."""
