"""Lives, their costs, and the plan for the next shutdowns."""
