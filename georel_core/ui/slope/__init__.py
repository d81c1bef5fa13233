"""The slope page."""
