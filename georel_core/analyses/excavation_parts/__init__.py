"""The parts of the excavation's analysis."""
