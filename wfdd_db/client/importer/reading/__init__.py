"""From a table's rows to batches of readings, by its layout. `reader` takes each batch through the others."""
