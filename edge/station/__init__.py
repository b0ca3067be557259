"""The station: one process that owns the headset and serves a carer's whole day on one page."""

from collections.abc import Iterator
from contextlib import contextmanager

from edge.bedside import serve_site
from edge.bedside.access import DEFAULT_PORT, LOOPBACK, is_loopback
from edge.station.controls import Controls, Search
from edge.station.folder import Folder
from edge.station.loop import Loop
from edge.station.site import station_site
from firmware_bridge.sources.discovery import find_headsets

__all__ = ["Folder", "Loop", "serve_station"]


@contextmanager
def serve_station(
    loop: Loop,
    host: str = LOOPBACK,
    port: int = DEFAULT_PORT,
    *,
    token: str | None = None,
    banner: str = "",
    search: Search = find_headsets,
) -> Iterator[str]:
    """Serves the page from a thread and yields its address. Call ``loop.run`` meanwhile.

    Args:
        loop: The station's live loop.
        host: On any but loopback the address holds a token.
        port: 0 takes a free one.
        token: By default the folder's own, which is made once.
        banner: Shown above everything else.
        search: Finds the headsets that the page offers.
    """
    if token is None and not is_loopback(host):
        token = loop.folder.token()
    controls = Controls(loop, search)
    try:
        with serve_site(station_site(loop, controls, banner), host, port, token) as url:
            yield url
    finally:
        controls.stop_training()
