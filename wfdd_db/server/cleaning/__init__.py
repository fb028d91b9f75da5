"""A run's first stage, which starts in `stage`: changed readings become hourly flows."""
