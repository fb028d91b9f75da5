\echo Use "CREATE EXTENSION wfdd CASCADE" to load this file. \quit

CREATE SCHEMA wfdd_internal;
