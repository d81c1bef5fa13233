"""A module for each maker's format, which restates a file as a titled table. See ``registry``."""
