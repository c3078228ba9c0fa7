"""Stored portfolios."""
