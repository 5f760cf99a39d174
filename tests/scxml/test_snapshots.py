from pathlib import Path

import pytest

from cordboard.scxml import SnapshotError, SnapshotWarning, load
from tests.support.charts import Recorder, chart, document, recorded, script

pytestmark = pytest.mark.filterwarnings("error::cordboard.scxml.SnapshotWarning")

FIXTURES = Path(__file__).parent / "format_1"

# A script, and an expression that is tried three times, with snapshots between or without.
KEPT = [
    ("var d = new Date(86400000), r = /a(b)/gi; r.lastIndex = 1", "[d.toISOString(), r.lastIndex++, r.flags]"),
    ("var o = {u: undefined, z: -0, n: NaN, b: 5n ** 30n}", "['u' in o, 1 / o.z < 0, o.n != o.n, `${o.b}`]"),
    ("var a = {}, b = [a, a]; a.self = a", "[b[0] === b[1], b[0] === a.self]"),
    ("var a = [1, , 3]; a.length = 6; a.tag = 'x'", "[1 in a, a.push(0), a.tag]"),
    ("var k = {}, m = new Map([[k, new Set([k])]])", "[m.get(k).has(k), m.set(m.size, 1).size]"),
    ("var s = Symbol('s'), o = {[s]: 1, [Symbol.for('f')]: 2}", "[o[s]++, o[Symbol.for('f')], s.description]"),
    ("var e = new RangeError('m'); e.code = 4", "[e instanceof RangeError, `${e}`, e.code, e.stack]"),
    ("var t = new Uint16Array([1, 2]), v = new DataView(t.buffer)", "[t[0]++, v.getUint8(0), t.length]"),
    ("var f = Object.freeze({a: [1]}), n = Object.create(null)", "[Object.isFrozen(f), 'toString' in n]"),
    ("var boxed = [new String('ab'), Object(1)], args = (function () { return arguments })(1, 2)",
     "[boxed[0][1], boxed[1] + 1, [...args]]"),
    ("var o = JSON.parse('{\"__proto__\": 1, \"a\\\\u0000\": \"\\\\ud800\"}')", "Object.entries(o)"),
    ("var list = null; for (var i = 0; i < 20000; i++) list = {next: list, i: i}", "(list = list.next).i"),
    (
        "function A() { this.n = 0 } A.prototype.up = function () { return ++this.n }; A.count = 0\n"
        "function B() { A.call(this) } B.prototype = Object.create(A.prototype); var b = new B()",
        "[b.up(), b instanceof A, new B().up(), A.count++, A.name]",
    ),
    ("var next = (function () { var n = 0; return function () { return ++n } })()", "next()"),
    (
        "function pair(n) { return {up: () => ++n, get value() { return n }} } var p = pair(1), q = pair(9)",
        "[p.up(), p.value, q.value]",
    ),
    ("var fs = []; for (let i = 0; i < 3; i++) fs.push(() => i++)", "fs.map(f => f())"),
    ("var fs = []; for (const {x} of [{x: 1}, {x: 2}]) { let y = x; fs.push(z => x + y++) }", "fs.map(f => f())"),
    ("var curry = a => b => c => a + b + c, add = curry(1)(2)", "[add(3), curry(4)(5)(6)]"),
    (
        "var m = (function () { 'use strict'; var cache = {}; function fib(n) {"
        " return cache[n] ??= n < 2 ? n : fib(n - 1) + fib(n - 2) }"
        " return {fib, size: () => Object.keys(cache).length, self: function () { return this }} })()",
        "[m.fib(m.size() + 3), (0, m.self)() === undefined]",
    ),
    ("try { throw 7 } catch (e) { var f = function () { return e++ } }", "f()"),
    ("function T() { this.n = 0; this.up = () => ++this.n } var up = new T().up", "up()"),
    ("var f = function again(n) { return () => n ? again(n - 1)() + 1 : 0 }(3)", "f()"),
    ("var calls = 0; function f({a}, [b], c = calls++) { return a + b + c }", "[f({a: 1}, [2]), calls]"),
    ("function* count(n) { while (n) yield n-- } async function later() {}", "[[...count(2)], typeof later().then]"),
    ("var o = (function () { var c = 0; function /* x */ init() { c++; init = function () {} }"
     " return function () { init(); return c } })()", "o()"),
    (r"var f = (function () { var \u0061b = 1, undefined = 3; return () => [ab++, undefined] })()", "f()"),
    ("var x = 5\n<!-- old\nvar y = function () { return x++ }\n--> more", "y()"),
    ("var x = 1 // one\nlet y // none\nvar f = () => x++ // up\nfunction g() {} // last", "[f(), y]"),
    ("Object.prototype.get = Object.prototype.value = function () { return 1 }", "({}).get()"),
    ("try { null.x } catch (e) { var caught = e }", "[Object.keys(caught), caught.stack]"),
    ("function once() { once = function () { return 2 }; return 1 }", "once()"),
    (
        "var made = 0, key = () => (made++, 'k');"
        "class A { static id = made++; static { made++ } x = 1; [key()]() { return 'A' } get g() { return this.x++ } }"
        "class B extends (made++, A) { constructor() { super(); this.y = 2 } k() { return super.k() + 'B' } }"
        "var b = new B()",
        "[made, A.id, b.k(), b.g, b instanceof A, new B().y, new B().g, B.name]",
    ),
    ("var Kind = (n => class extends Error { up() { return ++n } })(0), k = new Kind('m')", "[k.up(), new Kind().up(), k.message]"),
    ("class Bag extends Map {} var bag = new Bag([[1, 2]])", "[bag instanceof Bag, bag.get(1), new Bag().size]"),
    ("var o = {n: 1}, f = function (a) { return this.n += a }.bind(o, 2), max = Math.max", "[f(), o.n, max(1, 2)]"),
    ("var p = new Proxy({n: 0}, {get: (t, k) => t[k]++})", "p.n"),
    ("var f = new Function('a', 'return a + 1'), has = {}.hasOwnProperty", "[f(1), has.call({a: 1}, 'a')]"),
    ("var f = (function (hidden) { return function (s) { return eval(s) } })(5)", "f('hidden++')"),
    (
        "Array.prototype.last = function () { return this[this.length - 1] }; Object.prototype.all = 1;"
        "var push = Array.prototype.push, pushes = 0;"
        "Array.prototype.push = function (x) { pushes++; return push.call(this, x) }; delete Math.abs",
        "[[1, 2].last(), [].push(1), pushes, ({}).all, typeof Math.abs]",
    ),
    ("function Map() { this.own = true } var JSON = {v: 1}, m = new Map()", "[m.own, m instanceof Map, JSON.v]"),
    ("var first = Math.random()", "[first == Math.random(), Math.random()]"),
]  # fmt: skip

LOST = [
    ("var o = {cache: new WeakMap()}", "o.cache: a WeakMap"),
    ("var p = Promise.resolve(1)", "p: a Promise"),
    ("function* g() { yield 1 } var it = g()", "it: a Generator"),
    ("var it = [1].values()", "it: a Array Iterator"),
    ("class A { #x = 1; x() { return this.#x } }", "A: code with #private"),
    (
        "var f = (function (n) { return eval('(function () { return n })') })(1)",
        "f: .*made by eval",
    ),
    ("var f = (function () { eval('var n = 1'); return () => n })()", "f: .*what eval declared"),
    ("with ({n: 1}) var f = function () { return n }", r"f: .*from around it \(n\)"),
    ("var f = (function () { return () => arguments[0] })(1)", "f: .*arguments"),
]


@pytest.mark.parametrize(("source", "expression"), KEPT)
def test_data_and_functions_go_on_as_they_would_have(source, expression):
    loaded = chart(script(source) + "<state/>")
    straight, seen = recorded(loaded)
    assert seen.names == []
    run = loaded.start(session_id=straight.id)
    for _ in range(3):
        original, run = run, loaded.restore(run.snapshot())
        expected = straight.evaluate(expression)
        assert run.evaluate(expression) == expected
        assert original.evaluate(expression) == expected, "taking the snapshot changed the run"


@pytest.mark.parametrize(("source", "report"), LOST)
def test_what_cannot_be_kept_is_reported_by_name(source, report):
    loaded = chart(script(f"{source}\nvar fine = 1") + "<state/>")
    run = loaded.start()
    with pytest.raises(SnapshotError, match=report):
        run.snapshot(strict=True)
    with pytest.warns(SnapshotWarning, match=report):
        again = loaded.restore(run.snapshot())
    assert again.lost == run.lost != []
    assert again.evaluate("fine") == 1


def test_timers_children_and_queues_survive_and_nothing_runs_twice(tmp_path):
    (tmp_path / "child.scxml").write_text(
        document(
            """<state><onentry><log label="child began"/><send event="ring" delay="20s"/></onentry>
            <transition event="ring" target="f"/></state><final id="f"/>"""
        )
    )
    (tmp_path / "parent.scxml").write_text(
        document(
            """<state><onentry><log label="began"/><send event="tick" delay="10s"/></onentry>
            <invoke id="kid" src="child.scxml"/>
            <transition event="*"><log expr="_event.name + '@' + Date.now()"/></transition></state>"""
        )
    )
    run = load(tmp_path / "parent.scxml").start(now=0)
    run.advance(9)
    run.post("queued")
    (tmp_path / "child.scxml").unlink()
    seen = Recorder()
    load(tmp_path / "parent.scxml").restore(run.snapshot(), host=seen.host).advance(60)
    assert seen.logged == ["queued@9000", "tick@10000", "done.invoke.kid@20000"]


def test_a_delayed_event_still_carries_an_instance_of_its_class():
    loaded = chart(
        script("function P() {} var got")
        + """<state><onentry><send event="e" delay="1s"><param name="p" expr="new P()"/></send></onentry>
        <transition event="e"><assign location="got" expr="_event.data.p instanceof P"/></transition></state>"""
    )
    run = loaded.restore(loaded.start().snapshot())
    run.advance(1)
    assert run.evaluate("got") is True


def test_a_snapshot_does_not_grow_with_the_events_handled():
    run = chart(
        script("var n = 0")
        + """<state id="s"><onentry><send event="late" id="t" delay="1s"><content expr="new Date(0)"/></send></onentry>
        <onexit><cancel sendid="t"/></onexit><invoke><content><scxml><state/></scxml></content></invoke>
        <transition event="t" target="s"><assign location="n" expr="n + _event.data"/></transition></state>"""
    ).start()
    sizes = []
    for count in (10, 2000):
        for _ in range(count):
            run.send("t", 1)
        sizes.append(len(run.snapshot()))
    assert sizes[1] < sizes[0] + 30


def test_a_snapshot_that_does_not_fit_is_refused_with_the_reason():
    loaded = chart("<state/>")
    good = loaded.start().snapshot()
    for target, snapshot, cause in [
        (chart("<final/>"), good, "another chart"),
        (loaded, b"hello", "not a Cordboard snapshot"),
        (loaded, good.replace(b" 1\n", b" 2\n", 1), "format 2"),
        (loaded, good[:-3], "damaged"),
        (loaded, good[:40] + b"x" + good[41:], "damaged"),
    ]:
        with pytest.raises(SnapshotError, match=cause):
            target.restore(snapshot)


def test_a_snapshot_of_format_1_still_opens():
    """Never make this file again: it stands for those that users have stored."""

    run = load(FIXTURES / "order.scxml").restore((FIXTURES / "order.snapshot").read_bytes())
    assert (run.states, run.evaluate("[ticket(), basket.total(), basket.opened]")) == (
        ["paused"],
        [2, 12, "2026-01-01T00:00:00.000Z"],
    )
    run.send("resume")
    assert run.states == ["paying"]
    run.advance(3600)
    assert (run.final, run.done_data) == ("closed", "reminded after 60 s")
