"""The bedside page. aiohttp is loaded only when the page is served."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager

from edge.bedside.access import (
    DEFAULT_ADDRESS,
    DEFAULT_PORT,
    LOOPBACK,
    check_token,
    is_loopback,
    new_token,
    parse_address,
)
from edge.bedside.site import Site, asking_site
from edge.bedside.view import View
from edge.questions import Asker
from firmware_bridge.errors import InputError
from firmware_bridge.extras import require

__all__ = ["DEFAULT_ADDRESS", "parse_address", "serve_page"]


@contextmanager
def serve_page(
    asker: Asker,
    host: str = LOOPBACK,
    port: int = DEFAULT_PORT,
    *,
    token: str | None = None,
    banner: str = "",
) -> Iterator[str]:
    """Serves the page from a thread and yields its address. Keep calling ``asker.poll`` meanwhile.

    On any ``host`` but loopback the address holds a ``token``, which is made up unless one is given.
    Port 0 takes a free one. ``banner`` is shown above everything else.
    """
    view = View(asker, banner)
    with serve_site(asking_site(asker, view), host, port, token) as url:
        asker.listeners.append(view.follow)
        try:
            yield url
        finally:
            asker.listeners.remove(view.follow)


@contextmanager
def serve_site(site: Site, host: str, port: int, token: str | None) -> Iterator[str]:
    """Serves ``site`` from a thread and yields its address, under the same rules as ``serve_page``."""
    require("aiohttp", "bedside", "The bedside page")
    from edge.bedside.server import serving

    if token is not None:
        check_token(token)
    elif not is_loopback(host):
        token = new_token()
    with _listen(host, port) as listener, serving(listener, site, token):
        yield page_url(host, listener.getsockname()[1], token)


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = (error.strerror or str(error)).partition(" (")[0]
        raise InputError(
            f"Cannot serve the page on {host}, port {port}: {cause}. Stop the program that uses it, "
            "or choose another address or port with --listen."
        ) from error


def page_url(host: str, port: int, token: str | None) -> str:
    if host in ("0.0.0.0", "::"):
        host = f"{socket.gethostname().partition('.')[0]}.local"
    name = f"[{host}]" if ":" in host else host
    return f"http://{name}:{port}/{token}/" if token else f"http://{name}:{port}/"
