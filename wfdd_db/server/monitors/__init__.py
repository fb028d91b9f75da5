"""Aligning, training and scoring monitors."""
