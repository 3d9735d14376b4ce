"""Decoder annealing, which decodes the whole plan after each move, and so suits any model."""
