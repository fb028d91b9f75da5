"""What scoring stores for the views of alarms: leaks' tails and early warnings."""
