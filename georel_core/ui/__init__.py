"""The dashboard. A page gathers input, calls the core and draws."""
