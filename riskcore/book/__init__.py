"""Positions, markets and their dependence, as frozen values. Internal: `riskcore` exports the public names."""
