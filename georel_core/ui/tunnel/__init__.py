"""The tunnel page."""
