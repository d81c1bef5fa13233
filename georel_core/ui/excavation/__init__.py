"""The excavation page."""
