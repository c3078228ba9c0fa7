"""What a stress test is asked for over HTTP. The answer is the library's `StressResult`."""

from app.schemas import Sources
from riskcore.risk.stress_values import StressOptions


class StressSubmission(Sources, StressOptions):
    """A book, its market, and the scenarios to revalue it in."""
