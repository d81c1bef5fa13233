"""Inclinometer layouts: tables to soundings, and soundings to movement."""
