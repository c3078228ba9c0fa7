"""Positions, prices and matrices from the files people have."""
