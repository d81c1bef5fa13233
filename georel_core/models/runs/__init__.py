"""The designer's own model: a plan for its runs, and curves from their results."""
