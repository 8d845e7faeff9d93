"""One module for each command of `phyloea`: `add_arguments`, `run` and `EXAMPLES`."""
