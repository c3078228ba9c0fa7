"""Importance samplers for the loss of a book. Internal."""
