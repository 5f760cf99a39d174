// Writes a graph of values as JSON: {records, root, changes, texts}, after a line of losses.
//
// A string, a finite number, a boolean or null stands for itself. [n] is record n. [] is undefined,
// and ["number" or "bigint", text] is what JSON has no form for. A record has a `kind`, what that
// kind needs, and `props`: key, value and, unless it is a plain property, its flags.
(function ($cb) {
  "use strict";
  const { pathOf, whilePristine } = $cb.builtins;
  const PROBE = "if($cb.probing)";
  const REMADE = { arguments: "callee", class: "$cb" }; // comes back by itself
  // Their state is where no script can read it.
  const OPAQUE = /Iterator|Generator|DisposableStack|^(Weak|Promise|Finalization|Shared|DOMExc)/;

  // The `prototype` of a subclass or of a generator function has the tag, and none of the state.
  const isPrototype = (object) =>
    Object.hasOwn(object, "constructor") ||
    /^%.*Generator/.test(pathOf(Reflect.getPrototypeOf(object))?.[0] ?? "");

  // Lets any list of parameters be bound without a default being run.
  function anything() {
    const value = new Proxy(() => {}, {
      get: (_, key) => (key === Symbol.iterator ? () => filler.values() : value),
    });
    const filler = new Array(64).fill(value);
    return filler;
  }

  function probe(fn, isClass) {
    let result;
    $cb.found = (scope, facts, ...self) => void (result = { scope, facts, self });
    $cb.probing = true;
    try {
      const returned = isClass
        ? fn.$cb()
        : Reflect.apply(fn, undefined, (probe.filler ??= anything()));
      if (!result) returned?.next(); // A generator's body starts only now.
    } catch {
      // No result, which the caller reports.
    } finally {
      $cb.probing = false;
    }
    return result;
  }

  function attempt(read) {
    try {
      return read();
    } catch {
      return undefined;
    }
  }

  class Writer {
    records = [];
    texts = new Map();
    lost = [];
    numbers = new Map();
    pending = [];
    place = null; // [the place of the owner, key], to name what is lost

    text(source) {
      if (!this.texts.has(source)) this.texts.set(source, this.texts.size);
      return this.texts.get(source);
    }

    value(value, key, fill = this.fill) {
      const type = typeof value;
      if (type === "string" || type === "boolean" || value === null) return value;
      if (type === "undefined") return [];
      if (type === "bigint") return ["bigint", `${value}`];
      if (type === "number") {
        if (Object.is(value, -0)) return ["number", "-0"];
        return Number.isFinite(value) ? value : ["number", `${value}`];
      }
      if (!this.numbers.has(value)) {
        this.numbers.set(value, this.records.length);
        const record = {};
        this.records.push(record);
        this.pending.push([
          fill,
          value,
          record,
          key === undefined ? this.place : [this.place, key],
        ]);
      }
      return [this.numbers.get(value)];
    }

    // Breadth first and without recursion, so that a long linked list cannot exhaust the stack.
    finish() {
      for (const [fill, value, record, place] of this.pending) {
        this.place = place;
        fill.call(this, value, record);
      }
      this.pending = [];
    }

    lose(what) {
      const keys = [];
      for (let place = this.place; place; place = place[0]) keys.push(String(place[1]));
      if (this.lost.length < 100)
        this.lost.push(`${keys.reverse().join(".") || "the value"}: ${what}`);
    }

    fill(value, record) {
      if (typeof value === "symbol") return this.fillSymbol(value, record);
      const origin = $cb.originOf(value);
      if (origin && !Array.isArray(origin)) {
        if (origin.isRevocable) return this.drop(record, "a revocable Proxy");
        record.kind = "proxy";
        record.parts = [this.value(origin.target), this.value(origin.handler)];
        return;
      }
      const source = typeof value === "function" ? Reflect.apply($cb.sourceOf, value, []) : "";
      const path = pathOf(value, source !== "" && !origin && !source.includes(PROBE));
      if (path) return Object.assign(record, { kind: "builtin", path });
      if (origin)
        Object.assign(record, { kind: "bound", parts: origin.map((part) => this.value(part)) });
      else if (source) this.fillFunction(value, record, source);
      else this.fillObject(value, record);
      if (record.kind !== "lost") this.fillProperties(value, record);
    }

    drop(record, what) {
      record.kind = "lost";
      this.lose(`${what}, which becomes undefined`);
    }

    fillSymbol(symbol, record) {
      const name = symbol.description?.slice("Symbol.".length) ?? "";
      record.kind = "symbol";
      if (Symbol[name] === symbol) record.known = name;
      else if (Symbol.keyFor(symbol) !== undefined) record.key = Symbol.keyFor(symbol);
      else record.description = symbol.description;
    }

    fillFunction(fn, record, source) {
      if (/\{\s*\[native code\]\s*\}$/.test(source)) return this.drop(record, "a native function");
      const isClass = /^class\b/.test(source) && Object.hasOwn(fn, "prototype");
      const found = source.includes(PROBE) ? probe(fn, isClass) : undefined;
      if (found?.facts.private) return this.drop(record, "code with #private members");
      record.kind = isClass ? "class" : "function";
      record.source = this.text(source);
      if (isClass) this.records[this.value(fn.prototype, "prototype")[0]].of = this.value(fn);
      if (!found) {
        if (source.startsWith("function anonymous(")) return; // `new Function` sees only globals.
        if (isClass || !attempt(() => new Function(`return ${source}`))) {
          return this.drop(record, "a class or method made by eval");
        }
        return this.lose("the variables around a function made by eval, if it uses any");
      }
      const { scope, facts, self } = found;
      for (const fact of ["strict", "declared", "method", "super"]) record[fact] = facts[fact];
      if (scope) record.scope = this.value(scope, undefined, this.fillScope);
      if (self.length) record.self = this.value(self[0], "this");
      if (facts.unreachable)
        this.lose(`what this function uses from around it (${facts.unreachable})`);
    }

    // An accessor, as rewriting.py and code.py make them.
    fillScope(accessor, record) {
      const [name, parent, names, variables] = accessor();
      const source = this.text(Reflect.apply($cb.sourceOf, accessor, []));
      Object.assign(record, { kind: "scope", name, names, source });
      if (parent) record.scope = this.value(parent, undefined, this.fillScope);
      if (variables) record.variables = this.value(variables);
      else
        record.values = names.map((key, i) =>
          this.value(
            attempt(() => accessor(i)),
            `(${key})`,
          ),
        );
    }

    fillObject(object, record) {
      if (Array.isArray(object)) return void (record.kind = "array");
      record.kind = "object";
      const tag = Object.prototype.toString.call(object).slice(8, -1);
      const as = (kind, ...parts) =>
        Object.assign(record, { kind, parts: parts.map((p) => this.value(p)) });
      const primitive = () => attempt(() => [globalThis[tag].prototype.valueOf.call(object)]);
      const entries = (kind) =>
        object instanceof kind && attempt(() => [...kind.prototype.entries.call(object)]);
      let found;
      if (tag === "Object") return;
      if (tag === "Date" && (found = primitive())) as("date", found[0]);
      else if (tag === "RegExp") as("regexp", object.source, object.flags);
      else if (tag === "Error")
        as(
          "error",
          attempt(() => `${object.stack}`),
        );
      else if (tag === "Arguments") as("arguments");
      else if (/^(String|Number|Boolean|BigInt|Symbol)$/.test(tag) && (found = primitive()))
        as("boxed", found[0]);
      else if ((found = entries(Map)))
        Object.assign(record, {
          kind: "map",
          items: found.flat().map((item) => this.value(item, "(entry)")),
        });
      else if ((found = entries(Set)))
        Object.assign(record, {
          kind: "set",
          items: found.map(([item]) => this.value(item, "(entry)")),
        });
      else if (tag === "ArrayBuffer")
        Object.assign(record, { kind: "buffer", bytes: [...new Uint8Array(object)] });
      else if (ArrayBuffer.isView(object))
        as("view", tag, object.buffer, object.byteOffset, object.length ?? object.byteLength);
      else if (OPAQUE.test(tag) && !isPrototype(object)) this.drop(record, `a ${tag}`);
    }

    fillProperties(object, record) {
      const prototype = Reflect.getPrototypeOf(object);
      const usual = record.kind === "array" ? Array.prototype : Object.prototype;
      if (prototype !== usual || !/^(array|object)$/.test(record.kind)) {
        record.prototype = this.value(prototype, "__proto__");
      }
      if (!Reflect.isExtensible(object)) record.closed = true;
      const hasOwnIndexes = record.kind === "view" || object instanceof String;
      record.props = [];
      if (record.kind === "array") record.items = [];
      for (const key of Reflect.ownKeys(object)) {
        if (hasOwnIndexes && typeof key === "string" && /^(\d+|length)$/.test(key)) continue;
        if (key === REMADE[record.kind]) continue;
        const property = this.property(object, key, Reflect.getOwnPropertyDescriptor(object, key));
        if (record.kind === "array" && property.length === 2 && key === `${record.items.length}`) {
          record.items.push(property[1]);
        } else {
          record.props.push(property);
        }
      }
    }

    // Flags: e for enumerable, w for writable, c for configurable, a for accessors.
    property(owner, key, { value, get, set, enumerable, writable, configurable }) {
      for (const part of [value, get, set]) {
        if (typeof part !== "function") continue;
        // `super` in a method starts from the object that it was defined in.
        const record = this.records[this.value(part, key)[0]];
        if (record.home === undefined || !enumerable) record.home = this.value(owner);
      }
      const name = this.value(key);
      if (enumerable && writable && configurable) return [name, this.value(value, key)];
      const flags = (enumerable ? "e" : "") + (writable ? "w" : "") + (configurable ? "c" : "");
      if (writable !== undefined) return [name, this.value(value, key), flags];
      return [name, this.value(get, key), `${flags}a`, this.value(set, key)];
    }
  }

  // With `whole`, all of the session; otherwise a copy of the held value.
  return (whole) =>
    whilePristine((found) => {
      const writer = new Writer();
      const changes = (whole ? found : []).map(([name, object, key, now]) => {
        writer.place = name === "globalThis" ? null : [null, name];
        return [name, now ? writer.property(object, key, now) : [writer.value(key)]];
      });
      writer.finish();
      writer.place = whole ? [null, "(session)"] : null;
      const root = writer.value(whole ? $cb.kept : $cb.held);
      $cb.held = undefined;
      writer.finish();
      const { records, texts, lost } = writer;
      for (const record of records) if (!record.super) delete record.home;
      const heap = { records, root, changes, texts: [...texts.keys()] };
      return $cb.flat(`${JSON.stringify(lost)}\n${JSON.stringify(heap)}`);
    });
});
