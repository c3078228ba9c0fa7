"""Pricers, and a book compiled into a loss function. Internal: `riskcore` exports the public names."""
