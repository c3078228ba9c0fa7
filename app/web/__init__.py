"""What every route shares: access, body parsing, errors and metrics."""
