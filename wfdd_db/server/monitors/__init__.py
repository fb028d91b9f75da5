"""A run's phase for monitors, which starts in `stage`: monitors are aligned and scored. Also their training."""
