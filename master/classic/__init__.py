"""The published methods, built from one set of parts."""
