"""What the terminal shows: tables, messages, progress and advice."""
