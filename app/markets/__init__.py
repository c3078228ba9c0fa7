"""Stored markets."""
