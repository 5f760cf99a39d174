"""Events a second through the SCXML engine, beside python-statemachine on the same documents."""

import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import psutil
from statemachine.io import load as load_peer

from bench.harness import report, verdict
from cordboard.scxml import load

_REFERENCE = Path(__file__).parents[2] / "shared" / "bench-charts"
_ROUNDS = 5
_ROUND_S = 0.5
_RUNS_HELD = 3_000


def _pair(prefix: str, transition: str = "/>") -> str:
    state = '<state id="{0}{1}"><transition event="t" target="{0}{2}"{3}</state>'
    return "".join(state.format(prefix, own, other, transition) for own, other in ("xy", "yx"))


# The same shapes as the reference charts, for a checkout that lacks those.
_OWN = {
    "toggle": _pair(""),
    "guarded": '<datamodel><data id="n" expr="0"/></datamodel>'
    + _pair("", ' cond="n != -1"><assign location="n" expr="1 + n"/></transition>'),
    "parallel": '<parallel id="all">'
    + "".join(
        f'<state id="o{n}"><state id="i{n}">{_pair(f"s{n}")}</state></state>' for n in range(4)
    )
    + "</parallel>",
}


def run() -> None:
    print(f"  ({'the reference' if _REFERENCE.exists() else 'our own'} charts, default limits)")
    with tempfile.TemporaryDirectory() as folder:
        for name, body in _OWN.items():
            path = _REFERENCE / f"{name}.scxml"
            if not path.exists():
                path = Path(folder) / path.name
                namespace = 'xmlns="http://www.w3.org/2005/07/scxml"'
                path.write_text(f'<scxml {namespace} datamodel="ecmascript">{body}</scxml>')
            _compare(name, path)
            _costs(path)


def _compare(name: str, path: Path) -> None:
    ours, peer = load(path).start(), load_peer(path, trusted=True)()
    for _ in range(3):
        ours.send("t")
        peer.send("t")
        assert set(ours.states) <= {state.id for state in peer.configuration}
    rounds = [(_rate(ours.send, "t"), _rate(peer.send, "t")) for _ in range(_ROUNDS)]
    assert ours.failure is None
    our_rate, peer_rate = map(statistics.median, zip(*rounds, strict=True))
    report(f"{name}: Cordboard", our_rate, "events/s")
    report(f"{name}: python-statemachine", peer_rate, "events/s")
    verdict(f"{name}: ratio", our_rate / peer_rate, at_least=15)


def _costs(path: Path) -> None:
    # In a new process, where no freed memory lies ready to be used again.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        report("  memory for a run", pool.submit(_kilobytes_a_run, path).result(), "KB")
    chart = load(path)
    one = chart.start()
    snapshot = one.snapshot()
    report("  start", 1e6 / _rate(chart.start, None), "us")
    report("  snapshot", 1e6 / _rate(lambda _: one.snapshot(), None), "us")
    report("  restore", 1e6 / _rate(chart.restore, snapshot), "us")
    report("  size of a snapshot", len(snapshot), "bytes")


def _kilobytes_a_run(path: Path) -> float:
    chart, process = load(path), psutil.Process()
    before = process.memory_info().rss
    held = [chart.start() for _ in range(_RUNS_HELD)]
    return (process.memory_info().rss - before) / len(held) / 1e3


def _rate(call: Callable[..., object], argument: object) -> float:
    count, started = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - started) < _ROUND_S:
        for _ in range(100):
            call(argument)
        count += 100
    return count / elapsed
