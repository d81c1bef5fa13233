"""The probability of failure against a monitored value, from samples of any model."""
