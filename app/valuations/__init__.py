"""Today's value and Greeks."""
