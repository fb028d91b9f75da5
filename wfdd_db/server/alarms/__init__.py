"""What scoring stores for the views of alarms: followed faults and early warnings."""
