"""Where a service without a key may listen."""

import ipaddress

from app.keys import service as keys
from app.storage.database import Database
from riskcore.errors import InputError


def is_loopback(host: str) -> bool:
    """Whether an address or name can only mean this machine. No name is looked up, since DNS may be made to lie."""
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def check_bind(db: Database, host: str) -> None:
    """Raise if listening on `host` would let other machines in without a key."""
    if not is_loopback(host) and not keys.any_made(db):
        raise InputError.at(
            "--host",
            f"listening on {host or 'every address'} needs an API key, and there is none; "
            "make one with `riskcore keys create NAME`, or listen on 127.0.0.1",
        )
