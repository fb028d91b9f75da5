"""The names that a day can be given."""

ROUTINE = "routine"
NON_ROUTINE = "non_routine"
METERING_ERROR = "metering_error"
EXCESS_USAGE = "excess_usage"
CONTINUOUS_FLOW = "continuous_flow"

DIAGNOSES = (ROUTINE, NON_ROUTINE, METERING_ERROR, EXCESS_USAGE, CONTINUOUS_FLOW)
