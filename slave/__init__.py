"""Fitness: substitution models, compiled kernels, optimisers and local search."""
