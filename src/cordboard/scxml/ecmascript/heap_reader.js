// Rebuilds what heap_writer.js wrote. Functions are compiled again; none of them is called.
(function ($cb) {
  const { set, valueAt, whilePristine } = $cb.builtins;
  const globalEval = $cb.watched.globalThis[1].eval.value;
  const GAP = String.raw`(?:/\*(?:[^*]|\*(?!/))*\*/|//.*\n|[\s*])*`;
  const DECLARED_NAME = new RegExp(String.raw`^((?:async\s+)?function${GAP})([^\s(/*]+)`);

  class Reader {
    made = [];

    constructor({ records, texts }) {
      this.records = records;
      this.texts = texts;
    }

    value(written) {
      if (!Array.isArray(written)) return written;
      if (written.length === 0) return undefined;
      if (written.length === 2) return (written[0] === "bigint" ? BigInt : Number)(written[1]);
      const number = written[0];
      if (!(number in this.made)) this.made[number] = this.make(this.records[number]);
      return this.made[number];
    }

    // Makes the value empty, so that cycles can be closed afterwards.
    make(record) {
      if (record.of) return this.value(record.of)?.prototype;
      const parts = record.parts?.map((part) => this.value(part));
      switch (record.kind) {
        case "object":
          return {};
        case "array":
          return [];
        case "map":
          return new Map();
        case "set":
          return new Set();
        case "date":
          return new Date(parts[0]);
        case "regexp":
          return new RegExp(...parts);
        case "boxed":
          return Object(parts[0]);
        case "error":
          return Object.defineProperty(new Error(), "stack", {
            value: parts[0],
            writable: true,
            configurable: true,
          });
        case "arguments":
          return globalEval("(function(){return arguments})()");
        case "buffer":
          return new Uint8Array(record.bytes).buffer;
        case "view":
          return new (valueAt([parts[0]]))(...parts.slice(1));
        case "proxy":
          return new Proxy(...parts);
        case "bound":
          return Function.prototype.bind.call(...parts);
        case "builtin":
          return valueAt(record.path);
        case "scope":
          return this.makeScope(record);
        case "function":
        case "class":
          return this.makeFunction(record);
        case "symbol":
          if (record.known) return Symbol[record.known];
          return "key" in record ? Symbol.for(record.key) : Symbol(record.description);
        case "lost":
          return undefined;
      }
      throw new TypeError(`unknown kind ${record.kind}`);
    }

    compile(record, source) {
      return (record.scope ? this.value(record.scope).compile : globalEval)(source);
    }

    // The same variables again, with a way to set them and a way to compile code among them.
    makeScope(record) {
      const { name, names, variables } = record;
      const accessor = `const ${name}=${this.texts[record.source]};`;
      const compile = "compile:$cbc=>eval($cbc)";
      if (variables) {
        const source = `${names}=>{${accessor}with(${names})return{${compile}}}`;
        return this.compile(record, source)(this.value(variables));
      }
      const assign = `assign:$cba=>{[${names}]=$cba}`;
      return this.compile(record, `()=>{var ${names};${accessor}return{${compile},${assign}}}`)();
    }

    makeFunction(record) {
      let source = this.texts[record.source];
      // As an expression its name would be a constant inside it, and not the variable around it.
      if (record.declared) source = source.replace(DECLARED_NAME, "$1/*$$cb:$2*/");
      const strictness = record.strict ? '"use strict";' : "";
      const expression = record.method ? `{${source}\n}` : `${source}\n`;
      const maker = this.compile(record, `(function(){${strictness}return(${expression})})`);
      const made = Reflect.apply(maker, this.value(record.self), []);
      if (!record.method) return made;
      record.holder = made;
      const { value, get, set } = Reflect.getOwnPropertyDescriptor(made, Reflect.ownKeys(made)[0]);
      return value ?? get ?? set;
    }

    descriptor([, value, flags = "ewc", setter]) {
      const descriptor = { __proto__: null };
      descriptor.enumerable = flags.includes("e");
      descriptor.configurable = flags.includes("c");
      if (flags.includes("a")) {
        return Object.assign(descriptor, { get: this.value(value), set: this.value(setter) });
      }
      return Object.assign(descriptor, { value: this.value(value), writable: flags.includes("w") });
    }

    fill(record, made) {
      const values = (list) => list.map((item) => this.value(item));
      if (record.values) made.assign(values(record.values));
      if (!record.props || made === undefined) return;
      const items = values(record.items ?? []);
      if (record.kind === "array") for (const item of items) made.push(item);
      if (record.kind === "set") for (const item of items) made.add(item);
      if (record.kind === "map")
        for (let i = 0; i < items.length; i += 2) made.set(items[i], items[i + 1]);
      if (record.of || typeof made === "function") {
        for (const key of Reflect.ownKeys(made)) if (key !== "$cb") set(made, key, undefined);
      }
      for (const property of record.props)
        set(made, this.value(property[0]), this.descriptor(property));
    }

    // Last, because filling relies on the usual methods.
    finish(record, made) {
      if (!record.props || made === undefined) return;
      if ("prototype" in record) Reflect.setPrototypeOf(made, this.value(record.prototype) ?? null);
      if (record.closed) Reflect.preventExtensions(made);
    }
  }

  function read(json) {
    const written = JSON.parse(json);
    const reader = new Reader(written);
    const { records } = written;
    records.forEach((_, number) => reader.value([number]));
    records.forEach((record, number) => reader.fill(record, reader.made[number]));
    records.forEach((record, number) => reader.finish(record, reader.made[number]));
    for (const { holder, home } of records) {
      const owner = holder && home && reader.value(home);
      if (owner) Reflect.setPrototypeOf(holder, Reflect.getPrototypeOf(owner));
    }
    const changes = written.changes.map(([name, property]) => [
      valueAt([name]),
      reader.value(property[0]),
      property.length > 1 ? reader.descriptor(property) : undefined,
    ]);
    return { root: reader.value(written.root), changes };
  }

  // With `whole`, it becomes the session; otherwise the held value.
  return (json, whole) => {
    let result;
    $cb.restoring = true;
    try {
      result = whilePristine(() => read(json));
    } finally {
      $cb.restoring = false;
    }
    if (!whole) return void ($cb.held = result.root);
    // The host may listen somewhere else by now.
    const processors = $cb.kept.processors;
    $cb.kept = result.root;
    for (const type in processors) $cb.kept.processors[type] = processors[type];
    const { changes } = result;
    for (let i = 0; i < changes.length; i++) set(changes[i][0], changes[i][1], changes[i][2]);
  };
});
