"""What a valuation is asked for. The answer is the library's `Valuation`."""

from app.schemas import Sources


class ValuationRequest(Sources):
    """A portfolio to value in a market."""
