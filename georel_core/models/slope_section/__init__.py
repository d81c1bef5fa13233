"""A slope of any section, by the method of slices."""
