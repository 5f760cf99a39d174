// For the heap's writer and reader: names for built-ins, and what a chart has changed in them.
(function ($cb) {
  "use strict";
  const pristine = $cb.watched.globalThis[1];
  const { defineProperty, deleteProperty, getOwnPropertyDescriptor, getPrototypeOf, ownKeys } =
    $cb.reflect;
  const Map = pristine.Map.value;
  const isObject = (value) => typeof value === "function" || (typeof value === "object" && !!value);

  const same = (one, other) => one === other || (one !== one && other !== other);
  const describe = (object, key) => {
    const found = getOwnPropertyDescriptor(object, key);
    return found && { __proto__: null, ...found };
  };

  // Each as [name of the built-in, the built-in, key, descriptor now, descriptor at first].
  function changes() {
    const found = [];
    for (const name in $cb.watched) {
      const object = $cb.watched[name][0];
      const before = $cb.watched[name][1];
      const keys = ownKeys(object);
      let unmet = ownKeys(before).length;
      for (let i = 0; i < keys.length; i++) {
        const now = describe(object, keys[i]);
        const noted = getOwnPropertyDescriptor(before, keys[i]);
        const first = noted && { __proto__: null, ...noted.value };
        if (first) unmet--;
        if (first && same(first.value, now.value) && first.get === now.get) continue;
        found[found.length] = [name, object, keys[i], now, first];
      }
      const old = unmet ? ownKeys(before) : [];
      for (let i = 0; i < old.length; i++) {
        if (getOwnPropertyDescriptor(object, old[i])) continue;
        found[found.length] = [
          name,
          object,
          old[i],
          undefined,
          { __proto__: null, ...before[old[i]] },
        ];
      }
    }
    return found;
  }

  const set = (object, key, descriptor) =>
    descriptor ? defineProperty(object, key, descriptor) : deleteProperty(object, key);

  // Runs `work` with every built-in as it was at first, so that it can rely on them.
  function whilePristine(work) {
    const found = changes();
    // A chart's own global variables are in nobody's way.
    const undone = (i) => found[i][4] || found[i][0] !== "globalThis";
    for (let i = 0; i < found.length; i++)
      if (undone(i)) set(found[i][1], found[i][2], found[i][4]);
    try {
      $cb.isAtWork = true;
      return work(found);
    } finally {
      $cb.isAtWork = false;
      for (let i = 0; i < found.length; i++)
        if (undone(i)) set(found[i][1], found[i][2], found[i][3]);
    }
  }

  function roots() {
    const named = [["globalThis", $cb.global]];
    for (const name of Object.keys(pristine)) {
      const value = pristine[name].value;
      if (!isObject(value) || name === "$cb" || name === "globalThis") continue;
      named.push([name, value]);
      if (isObject(value.prototype)) named.push([`${name}.prototype`, value.prototype]);
    }
    const unlisted = {
      TypedArray: Int8Array,
      Generator: function* () {},
      AsyncFunction: async function () {},
      AsyncGenerator: async function* () {},
    };
    for (const [name, example] of Object.entries(unlisted)) {
      const value = getPrototypeOf(example);
      named.push([`%${name}`, value]);
      if (value.prototype) named.push([`%${name}.prototype`, value.prototype]);
    }
    return named;
  }

  let rootNames, memberNames;

  // A path such as ["Math"] or ["Array.prototype", "push", "value"], if the value is built in.
  function pathOf(value, mayBeMember) {
    if (value === $cb.xmlNode) return ["%XmlNode"];
    rootNames ??= new Map(roots().map(([name, root]) => [root, [name]]));
    if (rootNames.has(value) || !mayBeMember) return rootNames.get(value);
    if (!memberNames) {
      memberNames = new Map();
      for (const [root, [name]] of rootNames) {
        for (const key of root === $cb.global ? [] : ownKeys(root)) {
          const descriptor = getOwnPropertyDescriptor(root, key);
          for (const part of ["value", "get", "set"]) {
            if (typeof descriptor[part] !== "function" || memberNames.has(descriptor[part]))
              continue;
            const label = typeof key === "symbol" ? `@${key.description}` : key;
            memberNames.set(descriptor[part], [name, label, part]);
          }
        }
      }
    }
    return memberNames.get(value);
  }

  let byName;

  function valueAt([name, label, part]) {
    if (name === "%XmlNode") return $cb.xmlNode;
    const root = (byName ??= new Map(roots())).get(name);
    if (label === undefined) return root;
    const key = label[0] === "@" ? Symbol[label.slice("@Symbol.".length)] : label;
    return getOwnPropertyDescriptor(root, key)[part];
  }

  $cb.builtins = { pathOf, set, valueAt, whilePristine };
});
