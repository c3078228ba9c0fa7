"""The riskcore service and command line."""
