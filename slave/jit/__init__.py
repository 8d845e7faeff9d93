"""Compiling with numba once, and running the result without it."""
