"""Measurements of speed, memory and quality beside other programs."""
