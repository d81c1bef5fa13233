"""Where an instrument's readings are heading, from their own past."""
