import { element, time } from "./dom.js";

function section(title, lines) {
  if (!lines.length) return null;
  const items = lines.map((line) => element("li", "", line));
  return element("section", "", element("h3", "h6 mb-1", title), element("ul", "ps-3", ...items));
}

function describeRule({ rule, when, set }) {
  const values = Object.entries(set).map(([name, value]) => `${name} = ${JSON.stringify(value)}`);
  return `${rule}${when ? `, as ${when}` : ""}: ${values.join(", ")}`;
}

export function whyCard(why) {
  const { deadline, route } = why;
  return element(
    "div",
    "card card-body",
    element("h2", "h5", `Task ${why.task_id}`),
    element("p", "", why.summary),
    section("Rules that fired", why.rules.map(describeRule)),
    section("Deadline", deadline ? [time(deadline.due_at), deadline.explanation] : []),
    section("Priority", [`${why.priority.now}. ${why.priority.explanation}`]),
    route && section(`Open to, at step ${route.step} of ${route.steps}`, route.open_to),
    section(
      "Other agents",
      why.agents.map(({ agent, reason }) => `${agent} ${reason}`),
    ),
  );
}
