"""The simulated campus year that `wfdd-db demo` scores."""
