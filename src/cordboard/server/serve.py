"""Runs a server from its settings until a signal, or its companion, ends it."""

import asyncio
import gc
import os
import resource
import signal
import socket
import sys
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

import structlog
import uvicorn
import uvloop

from cordboard.api.bayeux.transports import FRAME_BYTES
from cordboard.base.addresses import in_both_forms
from cordboard.base.embedded import database_of
from cordboard.base.errors import CordboardError, Invalid
from cordboard.base.logs import configure_logging
from cordboard.base.processes import give_back_memory, keep_no_large_blocks
from cordboard.base.settings import Settings
from cordboard.config.apply import apply_file
from cordboard.config.source import ConfigFile, Document
from cordboard.config.users import FIRST_ADMIN, ensure_first_admin
from cordboard.server import workers
from cordboard.server.app import create_app
from cordboard.server.node import Node, background_loops, open_node

log = structlog.get_logger(__name__)

# Runs beside the server, and is given its address. It is cancelled on a signal.
Companion = Callable[[Node, str], Awaitable[None]]

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_DRAIN_S = 10


def serve(settings: Settings, companion: Companion | None = None) -> None:
    _prepare_process(settings)
    config = ConfigFile.read(settings.config, os.environ) if settings.config else None
    if config is not None:
        Document(config)  # Most mistakes show here, before anything has been started.
    signals = [each for each in _STOP_SIGNALS if each == signal.SIGINT or _is_heeded(each)]
    for number in signals:
        signal.signal(number, signal.default_int_handler)
    with suppress(KeyboardInterrupt), bind(settings) as listener, database_of(settings) as url:
        try:
            uvloop.run(_run(settings, url, listener, config, companion or _announce, signals))
        finally:
            for number in signals:  # A second Ctrl-C must not cut the database's shutdown short.
                signal.signal(number, signal.SIG_IGN)
    log.info("stopped")


def serve_as_worker() -> None:
    settings, url, listener, number = workers.take_order()
    _prepare_process(settings)

    async def tell_parent(node: Node, address: str) -> None:
        print(flush=True)
        await asyncio.Event().wait()

    async def run() -> None:
        stop = _stop_on([signal.SIGTERM])
        async with open_node(settings, url) as node:
            await _serve(node, _HttpServer(node, listener, number), tell_parent, stop)

    for each in (signal.SIGINT, signal.SIGHUP):  # A terminal sends these to the parent too.
        signal.signal(each, signal.SIG_IGN)
    try:
        uvloop.run(run())
    except CordboardError as error:
        sys.exit(str(error))


def _prepare_process(settings: Settings) -> None:
    configure_logging(settings)
    allow_many_connections()
    keep_no_large_blocks()


def allow_many_connections() -> None:
    """Each open chat is a socket, and a process often begins with room for 1,024."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


@contextmanager
def bind(settings: Settings) -> Iterator[socket.socket]:
    """Claims the port first, so that a clash is found at once. It listens only when ready."""
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    with socket.socket(family) as listener:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            listener.bind((settings.host, settings.port))
        except (OSError, TypeError) as error:
            raise Invalid(
                f"Cannot listen on {settings.host}:{settings.port}: "
                f"{getattr(error, 'strerror', error)}. Choose another --port or --host."
            ) from None
        yield listener


def _is_heeded(number: signal.Signals) -> bool:
    return signal.getsignal(number) is not signal.SIG_IGN  # as under nohup


async def _announce(node: Node, address: str) -> None:
    _say_listening(address)
    await asyncio.Event().wait()


def _say_listening(address: str) -> None:
    print(f"Cordboard is listening on {address}", flush=True)


def _address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _stop_on(signals: list[signal.Signals]) -> asyncio.Event:
    stop = asyncio.Event()
    for number in signals:
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    return stop


async def _run(
    settings: Settings,
    url: str,
    listener: socket.socket,
    config: ConfigFile | None,
    companion: Companion,
    signals: list[signal.Signals],
) -> None:
    stop = _stop_on(signals)
    async with open_node(settings, url) as node:
        await _prepare_directory(node, settings, config)
        if settings.workers == 1:
            await _serve(node, _HttpServer(node, listener), companion, stop)
            return
    gc.enable()
    announce = partial(_say_listening, _address_of(listener))
    await workers.run_workers(settings, url, listener, stop, announce)


async def _serve(
    node: Node, server: "_HttpServer", companion: Companion, stop: asyncio.Event
) -> None:
    node.core.sessions.environment.url = server.address + node.core.settings.base_path
    async with background_loops(node):
        await server.start()
        _ease_garbage_collection()
        log.info("ready", address=server.address)
        accompanying = asyncio.ensure_future(companion(node, server.address))
        accompanying.add_done_callback(lambda _: stop.set())
        try:
            await stop.wait()
            accompanying.cancel()
            with suppress(asyncio.CancelledError):
                await accompanying
        finally:
            node.core.feed.close()
            node.core.closing.set()
            await server.stop()


def _ease_garbage_collection() -> None:
    """By default a batch of tasks sets off collection after collection, each over all modules."""
    give_back_memory()
    gc.freeze()
    gc.enable()
    gc.set_threshold(20_000)


async def _prepare_directory(node: Node, settings: Settings, config: ConfigFile | None) -> None:
    given = settings.admin_password.get_secret_value() if settings.admin_password else None
    if generated := await ensure_first_admin(node.core.directory, given):
        print(
            f"Created the user {FIRST_ADMIN}, with this password (shown once): {generated}",
            flush=True,
        )
    if config is not None:
        report = await apply_file(node.core.directory, config)
        log.info("configuration applied", file=config.name, changes=len(report.changes))
    for process, cause in (await node.core.sessions.broken_strategies()).items():
        log.warning("strategy cannot be loaded", process=process, cause=cause)


def _trusted_proxies() -> list[str]:
    listed = os.environ.get("FORWARDED_ALLOW_IPS", "127.0.0.1,::1")
    return in_both_forms([each.strip() for each in listed.split(",")])


class _HttpServer(uvicorn.Server):
    def __init__(self, node: Node, listener: socket.socket, worker: int | None = None) -> None:
        config = uvicorn.Config(
            create_app(node, worker),
            http="httptools",
            ws="websockets-sansio",
            ws_max_size=FRAME_BYTES,
            ws_per_message_deflate=False,  # It costs each connection 300 KB.
            lifespan="off",
            log_config=None,
            access_log=False,
            server_header=False,
            forwarded_allow_ips=_trusted_proxies(),
            timeout_keep_alive=75,  # longer than proxies and clients keep theirs
            timeout_graceful_shutdown=_DRAIN_S,
        )
        super().__init__(config)
        self._listener = listener
        self._listening = asyncio.Event()
        self.address = _address_of(listener)

    async def start(self) -> None:
        self._serving = asyncio.create_task(self.serve([self._listener]))
        self._serving.add_done_callback(lambda _: self._listening.set())
        await self._listening.wait()
        if self._serving.done():
            raise Invalid(f"Cannot listen on {self.address}: {self._serving.exception()}.")

    async def stop(self) -> None:
        self.should_exit = True
        await self._serving

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        await super().startup(sockets)
        self._listening.set()

    @contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield  # They are ours: event streams must end before uvicorn waits for them.
