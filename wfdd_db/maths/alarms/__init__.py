"""From alarmed days to faults: streaks of days, and the faults that a method follows one by one."""
