"""Backtests over HTTP, of a supplied VaR series or of stored runs."""
