"""Measurements of accuracy, speed and resilience. Run each as `python -m benchmarks.NAME`."""
