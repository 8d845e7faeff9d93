"""A finished run as one HTML page that needs no other file."""
