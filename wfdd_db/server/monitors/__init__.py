"""A run's third stage, which starts in `stage`: monitors are aligned and scored. Also their training."""
