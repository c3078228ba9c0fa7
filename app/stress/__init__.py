"""Stress tests over HTTP."""
