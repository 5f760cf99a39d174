// What scripts written for Genesys Orchestration Server expect to find.
(function ($cb) {
  "use strict";
  const { global, hide } = $cb;
  const { stringify } = JSON;
  const { keys, is } = Object;
  const { isArray } = Array;
  const { Date, RegExp, Error, String, Number, Boolean, RangeError } = global;

  function post(...parts) {
    if ($cb.outbox.length > 1e5) throw new RangeError("too many calls to the host in one script");
    $cb.outbox[$cb.outbox.length] = `[${parts.map((part) => stringify(part ?? null)).join()}]`;
  }

  hide(global, "__Log", (value, label, level) => post("log", $cb.copyOut(value), label, level));
  hide(global, "__Raise", (name, data) => post("raise", $cb.copyOut(data), String(name)));
  hide(global, "__GetCurrentStates", $cb.activeIds);

  // As SpiderMonkey writes it, so that `eval` gives the value back.
  function source(value, around) {
    if (value === undefined) return "(void 0)";
    if (typeof value === "string") return stringify(value);
    if (typeof value === "function") return `(${value})`;
    if (typeof value !== "object" || value === null) return is(value, -0) ? "-0" : String(value);
    if (value instanceof RegExp) return String(value);
    for (const [name, kind] of [
      ["Date", Date],
      ["String", String],
      ["Number", Number],
      ["Boolean", Boolean],
    ]) {
      if (value instanceof kind) return `(new ${name}(${source(value.valueOf(), around)}))`;
    }
    if (value instanceof Error) return `(new ${value.name}(${stringify(value.message)}))`;
    if (around.includes(value)) return isArray(value) ? "[]" : "{}";
    const inner = (item) => source(item, [...around, value]);
    if (isArray(value)) return `[${value.map(inner).join(", ")}]`;
    const label = (key) => (/^([A-Za-z_$][\w$]*|0|[1-9]\d*)$/.test(key) ? key : stringify(key));
    const text = `{${keys(value)
      .map((key) => `${label(key)}:${inner(value[key])}`)
      .join(", ")}}`;
    return around.length ? text : `(${text})`;
  }
  hide(global, "uneval", (value) => source(value, []));
  hide(Object.prototype, "toSource", function () {
    return source(typeof this === "object" || typeof this === "function" ? this : Object(this), []);
  });

  return (url) => hide(global, "__GetDocumentURL", () => url);
});
