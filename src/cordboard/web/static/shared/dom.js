// Strings become text nodes, so that a user's text can never become markup.
export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter((child) => child !== null && child !== undefined));
  return node;
}

export function badge(text, tone) {
  return element("span", `badge bg-${tone}-subtle text-${tone}-emphasis`, text);
}

const TIME = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "short" });

export function time(text) {
  return text ? TIME.format(new Date(text)) : "";
}
