"""From alarmed days to streaks, and the leaks that outlast them."""
