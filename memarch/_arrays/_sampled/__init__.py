"""Dies drawn without visiting their cells, for any graph and any number of sums."""
