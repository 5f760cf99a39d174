import { element } from "../shared/dom.js";

function section(title, lines) {
  if (!lines?.length) return null;
  return [
    element("h3.fs-6.mb-1", title),
    element(
      "ul.ps-3",
      lines.map((line) => element("li", line)),
    ),
  ];
}

function describeRule({ rule, when, set, reject, hold }) {
  const effects = Object.entries(set).map(([name, value]) => `${name} = ${JSON.stringify(value)}`);
  if (reject || hold) effects.push(reject ? "rejected it" : "held it");
  return `${rule}${when ? `, as ${when}` : ""}: ${effects.join(", ")}`;
}

export function whyCard(why) {
  const { deadline, route } = why;
  return element(
    "div.card.card-body",
    element("h2.h6", "Why"),
    element("p.fw-semibold", why.summary),
    section("Rules that fired", why.rules.map(describeRule)),
    section("Deadline", deadline && [deadline.explanation]),
    section("Priority", [`${why.priority.now} now. ${why.priority.explanation}`]),
    route && section(`Open to, at step ${route.step} of ${route.steps}`, route.open_to),
    section(
      "Agents",
      why.agents.map(({ agent, reason }) => `${agent} ${reason}`),
    ),
  );
}
