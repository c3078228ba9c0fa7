"""The dashboard's content security policy: its own files and its own API, and nothing inline."""

import base64
import hashlib
import re

# How Plotly's bundle adds the style sheet of its maps, which it does as it loads.
_BUNDLED_SHEET = re.compile(rb"createElement\(\"style\"\);[^']{0,200}\.textContent='((?:[^'\\]|\\.)*)'")


def content_security_policy(plotly: bytes) -> str:
    """Plotly's own <style> elements are allowed by their hashes, which are read from the release installed."""
    # The other is added empty, and filled through the object model.
    sheets = [b"", *(re.sub(rb"\\(.)", rb"\1", sheet) for sheet in _BUNDLED_SHEET.findall(plotly))]
    hashes = " ".join(f"'sha256-{base64.b64encode(hashlib.sha256(sheet).digest()).decode()}'" for sheet in sheets)
    return "; ".join(
        [
            "default-src 'none'",
            "script-src 'self'",
            f"style-src 'self' {hashes}",
            "img-src 'self'",
            "connect-src 'self'",
            "base-uri 'none'",
            "form-action 'none'",
            "frame-ancestors 'none'",
        ]
    )
