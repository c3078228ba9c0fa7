"""What operators watch: logs, metrics and health."""
