"""The page's HTTP server, on a thread of its own."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import msgspec
from aiohttp import web

from edge.bedside.access import HEADERS, refusal
from edge.bedside.view import View
from edge.questions import Asker, Question
from edge.questions.evidence import Side
from firmware_bridge.errors import InputError

_FILES = {
    "": ("index.html", "text/html"),
    "page.css": ("page.css", "text/css"),
    "page.js": ("page.js", "text/javascript"),
}
_MAX_BODY_BYTES = 8192
_QUIET = logging.Logger("bedside", logging.CRITICAL)  # a garbled request is no reason for a traceback


class _Wish(msgspec.Struct, forbid_unknown_fields=True):
    """With ``known``, muswitch chooses the question."""

    text: str = ""
    expected: Side | None = None
    known: bool = False


class _Site:
    def __init__(self, asker: Asker, view: View, token: str | None) -> None:
        self._asker = asker
        self._view = view
        self._token = token
        self._root = f"/{token}/" if token else "/"
        folder = Path(__file__).with_name("static")
        self._files = {path: ((folder / name).read_bytes(), kind) for path, (name, kind) in _FILES.items()}

    async def handle(self, request: web.Request) -> web.Response:
        response = await self._route(request)
        response.headers.update(HEADERS)
        return response

    async def _route(self, request: web.Request) -> web.Response:
        if cause := refusal(request.method, request.path, request.headers, self._token):
            return web.Response(status=403, text=cause)
        if f"{request.path}/" == self._root:
            return web.Response(status=307, headers={"Location": self._root})
        match request.method, request.path.removeprefix(self._root):
            case "GET" | "HEAD", path if path in self._files:
                body, kind = self._files[path]
                return web.Response(body=body, content_type=kind, charset="utf-8")
            case "GET", "state":
                return web.Response(
                    body=msgspec.json.encode(self._view.state()), content_type="application/json"
                )
            case "POST", "ask":
                return self._ask(await request.read())
            case "POST", "stop":
                self._asker.cancel()
                return web.Response(status=204)
        return web.Response(status=404, text="There is no such page.")

    def _ask(self, body: bytes) -> web.Response:
        try:
            wish = msgspec.json.decode(body, type=_Wish)
            question = self._asker.known_question() if wish.known else Question(wish.text, wish.expected)
        except (msgspec.DecodeError, UnicodeDecodeError, InputError) as error:
            return web.Response(status=400, text=str(error))
        if not self._asker.submit(question):
            return web.Response(status=409, text="Another question is being asked. Wait for it, or stop it.")
        return web.Response(status=204)


@contextmanager
def running(listener: socket.socket, asker: Asker, view: View, token: str | None) -> Iterator[None]:
    """Answers requests on ``listener`` until the block is left."""
    application = web.Application(client_max_size=_MAX_BODY_BYTES)
    application.router.add_route("*", "/{path:.*}", _Site(asker, view, token).handle)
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
