"""The database, and the ways of storing that resources share."""
