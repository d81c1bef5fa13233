"""Damage to buildings beside a tunnel, updated by settlement readings, and where to read next."""
