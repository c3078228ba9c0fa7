"""A typed client for the service. Internal: users import it from `riskcore_client`."""

from app.client.client import Client

__all__ = ["Client"]
