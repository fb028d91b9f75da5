"""The commands of `wfdd-db`, one file for each subject."""
