"""Scripts to run and to read. Each says how in its first lines."""
