// XML values: the reading part of the DOM. Loaded when a run first meets one.
(function ($cb) {
  "use strict";
  const escape = (text) => text.replace(/[&<>"\n]/g, (found) => `&#${found.charCodeAt(0)};`);
  const elementsOf = (node) => node.childNodes.filter((child) => child.nodeType === 1);

  $cb.xmlNode = {
    get tagName() {
      return this.nodeName;
    },
    get localName() {
      return this.nodeName;
    },
    get children() {
      return elementsOf(this);
    },
    get documentElement() {
      return this.nodeType === 9 ? this.childNodes[0] : undefined;
    },
    get firstChild() {
      return this.childNodes[0] ?? null;
    },
    get textContent() {
      return this.nodeValue ?? this.childNodes.map((child) => child.textContent).join("");
    },
    hasAttribute(name) {
      return name in this.attributes;
    },
    getAttribute(name) {
      return this.attributes[name] ?? null;
    },
    setAttribute(name, value) {
      this.attributes[name] = `${value}`;
    },
    getElementsByTagName(name) {
      const isMeant = (node) => name === "*" || node.nodeName === name.split(":").pop();
      return elementsOf(this).flatMap((child) => [
        ...(isMeant(child) ? [child] : []),
        ...child.getElementsByTagName(name),
      ]);
    },
    toString() {
      if (this.nodeType === 3) return escape(this.nodeValue);
      const inner = this.childNodes.join("");
      if (this.nodeType === 9) return inner;
      const inherited = this.parentNode.namespaceURI ?? "";
      let tag = this.nodeName;
      if (this.namespaceURI !== inherited) tag += ` xmlns="${escape(this.namespaceURI)}"`;
      for (const name in this.attributes) {
        if (name[0] !== "{") tag += ` ${name}="${escape(this.attributes[name])}"`;
      }
      return `<${tag}>${inner}</${this.nodeName}>`;
    },
    toJSON() {
      return this.toString();
    },
  };

  function node(nodeType, nodeName, parentNode, tree) {
    const made = { __proto__: $cb.xmlNode, nodeType, nodeName, parentNode };
    made.nodeValue = nodeType === 3 ? tree : null;
    made.namespaceURI = nodeType === 1 ? tree[0] : null;
    made.attributes = { __proto__: null, ...(nodeType === 1 ? tree[2] : {}) };
    made.childNodes = (nodeType === 1 ? tree[3] : nodeType === 9 ? [tree] : []).map((part) =>
      typeof part === "string" ? node(3, "#text", made, part) : node(1, part[1], made, part),
    );
    return made;
  }

  return () => void ($cb.held = node(9, "#document", null, $cb.held));
});
