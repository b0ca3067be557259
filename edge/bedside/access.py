"""Who may see and drive the page."""

import ipaddress
import re
import secrets
from collections.abc import Mapping
from urllib.parse import urlsplit

from firmware_bridge.errors import InputError

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 8642
DEFAULT_ADDRESS = f"{LOOPBACK}:{DEFAULT_PORT}"

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; "
    "img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Frame-Options": "DENY",
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def parse_address(text: str) -> tuple[str, int]:
    """``ADDRESS``, ``PORT`` or ``ADDRESS:PORT`` as a host and a port."""
    try:
        parts = urlsplit(f"//:{text}" if text.isdigit() else f"//{text}")
        host = LOOPBACK if parts.hostname in (None, "localhost") else str(parts.hostname)
        if parts.path:
            raise ValueError(text)
        return str(ipaddress.ip_address(host)), DEFAULT_PORT if parts.port is None else parts.port
    except ValueError as error:
        raise InputError(
            f"Cannot listen on {text!r}. Write it like {DEFAULT_ADDRESS}, or 0.0.0.0:{DEFAULT_PORT} for a phone."
        ) from error


def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def new_token() -> str:
    return secrets.token_urlsafe(16)


def check_token(token: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9_-]{16,128}", token):
        raise InputError(
            "The token must be 16 to 128 letters, digits, - or _. Leave it out to have one made."
        )


def refusal(method: str, path: str, headers: Mapping[str, str], token: str | None) -> str | None:
    """Why a request is refused, if it is."""
    host = headers.get("Host", "")
    if token:
        given = path.removeprefix("/").partition("/")[0]
        if not secrets.compare_digest(given.encode(errors="replace"), token.encode()):
            return "This address lacks the right token. Use the whole address that muswitch printed."
    # Another site can point a name of its own at this machine, and would then count as the same origin.
    elif not is_loopback(re.sub(r":\d+$", "", host).strip("[]").lower()):
        return "Open this page as localhost, or use the address that muswitch printed."
    if method in ("GET", "HEAD"):
        return None
    # A browser names the sending page in Origin, and lets no other site send JSON without asking first.
    ours = f"http://{host}", f"https://{host}"
    is_json = headers.get("Content-Type", "").partition(";")[0].strip().lower() == "application/json"
    return None if is_json and headers.get("Origin", ours[0]) in ours else "Only the page itself may do this."
