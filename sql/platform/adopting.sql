CALL wfdd_internal.let_writers_name_the_key();
CALL wfdd_internal.adopt_platform();
