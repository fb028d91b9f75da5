"""What PL/Python calls. The only code that knows `plpy`."""
