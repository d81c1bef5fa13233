"""Inclinometer layouts: tables to raw surveys, and raw surveys to movement."""
