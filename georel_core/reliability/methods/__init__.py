"""Sampling methods behind one interface, for a model with any number of outputs."""
