"""Runs, contributions, stress and backtests. Internal: `riskcore` exports the public names."""
