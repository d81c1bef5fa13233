"""Results as files that leave the dashboard."""
