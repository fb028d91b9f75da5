-- wfdd.setup() grants each role what it needs.
REVOKE ALL ON ALL ROUTINES IN SCHEMA wfdd, wfdd_internal FROM PUBLIC;
