"""The queue and the workers. No other package imports the job engine."""
