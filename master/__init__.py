"""The evolutionary algorithm. It decides what to try and computes no likelihood."""
