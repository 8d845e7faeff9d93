"""Parsimony on a mutation-annotated tree, and the likelihood, at a cost that follows the data.

As in UShER (Turakhia et al. 2021), every node has a definite sequence, which is stored as the
mutations on the branch above it. Branches without any are contracted, so nodes have any number of
children. A *mask* has a bit for each of A, C, G and T. A *site* is a column that varies.
"""
