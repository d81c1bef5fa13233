"""The back-analysis page."""
