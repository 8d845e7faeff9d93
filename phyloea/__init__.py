"""Maximum-likelihood phylogenetic trees by an evolutionary algorithm."""
