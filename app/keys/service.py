"""Make, recognise and revoke API keys."""

import hashlib
import re
import secrets

import sqlalchemy as sa

from app.keys.schemas import KEY_PATTERN, Key, KeySpec
from app.keys.tables import api_keys
from app.storage.database import Database, new_id, now
from riskcore.errors import InputError

_ACTIVE = api_keys.c.revoked_at.is_(None)
_ANY = sa.select(api_keys.c.seq).limit(1)
_BY_DIGEST = api_keys.select().where(api_keys.c.digest == sa.bindparam("digest"), _ACTIVE)


def create(db: Database, spec: KeySpec) -> str:
    """Store a new key and return its secret, which cannot be read again."""
    secret = "rk_" + secrets.token_hex(32)
    with db.write() as connection:
        row = {"id": new_id(), "created_at": now(), "digest": _digest(secret)}
        connection.execute(api_keys.insert(), row | spec.model_dump())
    return secret


def list_all(db: Database) -> list[Key]:
    """Every key, revoked ones included, newest first."""
    with db.read() as connection:
        rows = connection.execute(api_keys.select().order_by(api_keys.c.seq.desc())).mappings()
        return [Key.model_validate(row) for row in rows]


def revoke(db: Database, reference: str) -> Key:
    """Revoke the key with this id or name. Names may repeat, as they do while a key is being replaced."""
    matches = [key for key in list_all(db) if reference in (key.id, key.name)]
    active = [key for key in matches if key.revoked_at is None]
    if not matches:
        # The reference is not repeated, in case it is the secret itself.
        raise InputError.at("key", "none has that id or name; see `riskcore keys list`")
    if len(active) > 1:
        raise InputError.at("key", f"{len(active)} keys have that name; give an id from `riskcore keys list`")
    key = (active or matches)[0]
    with db.write() as connection:
        connection.execute(api_keys.update().where(api_keys.c.id == key.id, _ACTIVE).values(revoked_at=now()))
    return key


def recognise(db: Database, secret: str) -> Key | None:
    """The key with this secret, unless it is revoked."""
    if not re.fullmatch(KEY_PATTERN, secret):
        return None
    with db.read() as connection:
        row = connection.execute(_BY_DIGEST, {"digest": _digest(secret)}).mappings().first()
    return None if row is None else Key.model_validate(row)


def any_made(db: Database) -> bool:
    """Whether a key was ever made, from which time on callers need one."""
    with db.read() as connection:
        return connection.execute(_ANY).first() is not None


def _digest(secret: str) -> str:
    # 256 random bits cannot be guessed, so the slow hash that a password needs would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()
