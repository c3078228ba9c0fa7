"""Runs: submitted, computed by a worker, and kept."""
