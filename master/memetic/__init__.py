"""The default search: the master decides what to try, and the slaves climb."""
