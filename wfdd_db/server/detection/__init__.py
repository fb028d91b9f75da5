"""A run's second stage, which starts in `stage`: meters train, and changed days get scores."""
