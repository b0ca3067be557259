"""The page's HTTP server, on a thread of its own. Every request passes the rules of ``access`` first."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from urllib.parse import quote

import msgspec
from aiohttp import web

from edge.bedside.access import HEADERS, refusal
from edge.bedside.site import Download, NotNow, Site, asking_site
from edge.bedside.view import View
from edge.questions import Asker
from firmware_bridge.errors import MuswitchError

_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_MAX_BODY_BYTES = 8192
_QUIET = logging.Logger("bedside", logging.CRITICAL)  # a garbled request is no reason for a traceback
# A report has styles and pictures inside it, and may have come from another machine, so it may run nothing.
_DOCUMENT_POLICY = (
    "sandbox; default-src 'none'; img-src data:; style-src 'unsafe-inline'; frame-ancestors 'none'"
)


class _Router:
    def __init__(self, site: Site, token: str | None) -> None:
        self._site = site
        self._token = token
        self._root = f"/{token}/" if token else "/"
        self._files = {
            file.name: (file.read_bytes(), _TYPES[file.suffix])
            for folder in site.static
            for file in folder.iterdir()
            if file.suffix in _TYPES
        }
        self._files[""] = self._files["index.html"]

    async def handle(self, request: web.Request) -> web.StreamResponse:
        response: web.StreamResponse
        try:
            response = await self._route(request)
        except NotNow as error:
            response = web.Response(status=409, text=str(error))
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError, MuswitchError) as error:
            response = web.Response(status=400, text=str(error).encode(errors="replace").decode())
        except OSError as error:
            response = web.Response(status=500, text=f"The disk failed: {error.strerror}. Check its space.")
        for name, value in HEADERS.items():
            response.headers.setdefault(name, value)
        return response

    async def _route(self, request: web.Request) -> web.StreamResponse:
        if cause := refusal(request.method, request.path, request.headers, self._token):
            return web.Response(status=403, text=cause)
        if f"{request.path}/" == self._root:
            return web.Response(status=307, headers={"Location": self._root})
        site = self._site
        match request.method, request.path.removeprefix(self._root).split("/"):
            case "GET" | "HEAD", [name] if name in self._files:
                body, kind = self._files[name]
                return web.Response(body=body, content_type=kind, charset="utf-8")
            case "GET", [name] if name in site.views:
                return web.Response(
                    body=msgspec.json.encode(site.views[name]()), content_type="application/json"
                )
            case "GET", [kind, name] if kind in site.downloads and (found := site.downloads[kind](name)):
                return _file(found)
            case "POST", [name] if name in site.commands:
                limit = site.body_limits.get(name, _MAX_BODY_BYTES)
                if (content := await _body(request, limit)) is None:
                    return web.Response(status=413, text=f"That is over the limit of {limit // 1024} kB.")
                await asyncio.to_thread(site.commands[name], content)  # it may wait for a disk or a port
                return web.Response(status=204)
        return web.Response(status=404, text="There is no such page.")


async def _body(request: web.Request, limit: int) -> bytes | None:
    content = bytearray()
    async for piece in request.content.iter_any():
        content += piece
        if len(content) > limit:
            return None
    return bytes(content)


def _file(download: Download) -> web.FileResponse:
    if download.shown:
        headers = {"Content-Type": "text/html; charset=utf-8", "Content-Security-Policy": _DOCUMENT_POLICY}
    else:
        headers = {
            "Content-Type": "application/octet-stream",
            "Content-Disposition": f"attachment; filename*=UTF-8''{quote(download.path.name)}",
        }
    return web.FileResponse(download.path, headers=headers)


def running(
    listener: socket.socket, asker: Asker, view: View, token: str | None
) -> AbstractContextManager[None]:
    """Serves the questions of ``asker`` on ``listener`` until the block is left."""
    return serving(listener, asking_site(asker, view), token)


@contextmanager
def serving(listener: socket.socket, site: Site, token: str | None) -> Iterator[None]:
    """Answers requests on ``listener`` until the block is left."""
    application = web.Application()
    application.router.add_route("*", "/{path:.*}", _Router(site, token).handle)
    runner = web.AppRunner(application, access_log=None, logger=_QUIET, shutdown_timeout=1.0)
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="bedside", daemon=True)

    async def start() -> None:
        await runner.setup()
        await web.SockSite(runner, listener).start()

    thread.start()
    try:
        asyncio.run_coroutine_threadsafe(start(), loop).result()
        yield
    finally:
        asyncio.run_coroutine_threadsafe(runner.cleanup(), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()
