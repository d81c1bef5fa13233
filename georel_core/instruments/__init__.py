"""Kinds of instrument, and how each turns raw readings into engineering values. It stores nothing."""
