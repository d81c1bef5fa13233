"""What some analyses' pages show beyond the plain frame. A module has the analysis's name, and gives ``VIEW``."""
