"""Learning the ground around a tunnel from its movement (Papaioannou, Betz and Straub)."""
