"""Which web pages may use the embedded broker. A browser lets any page open a WebSocket to this machine."""

import re
from collections.abc import Collection

from syncscope.core.errors import InputError

OPAQUE = "null"
"""The origin of a page opened from a file, and of a sandboxed frame in any site."""
_ORIGIN = re.compile(r"([a-z][a-z\d+.-]*)://([a-z\d._-]+|\[[a-f\d:]+\])(?::(\d{1,5}))?(?:[/?#].*)?")
_LOOPBACK = re.compile(r"(?:127\.0\.0\.1|localhost)(?::\d+)?")
_UNSAID_PORTS = {"http": 80, "https": 443}


def parse_origin(text: str) -> str:
    """As a browser sends it, from an origin or from a page's whole address."""
    if origin := origin_of(text):
        return origin
    remedy = "Write the start of the page's address, such as http://localhost:8000."
    if text.strip().lower().startswith("file:"):
        remedy = f"Serve the page, as with `python -m http.server -b 127.0.0.1`. Or allow {OPAQUE}, as any site can be."
    raise InputError(f"{text!r} is not the origin of a web page.", remedy)


def origin_of(text: str) -> str:
    """Empty if it is none."""
    # Chromium names a file's origin in its own way.
    if (text := text.strip().lower()) in (OPAQUE, "file://"):
        return OPAQUE
    if not (match := _ORIGIN.fullmatch(text)) or match[1] == "file" or int(match[3] or 0) > 65535:
        return ""
    scheme, host, port = match.groups()
    return f"{scheme}://{host}" + (f":{int(port)}" if port and int(port) != _UNSAID_PORTS.get(scheme) else "")


def is_own_host(host: str, allowed: Collection[str]) -> bool:
    """A site can point its own name at 127.0.0.1, and would then pass for the broker's own page."""
    return bool(_LOOPBACK.fullmatch(host.lower())) or origin_of(f"http://{host}") in allowed


def is_welcome(origin: str, host: str, allowed: Collection[str]) -> bool:
    """Some MQTT libraries give the broker's own address with https, which no page can have."""
    own = origin_of(f"http://{host}"), origin_of(f"https://{host}")
    return bool(origin := origin_of(origin)) and origin in (*own, *allowed)
