// A customer's profile and timeline, newest first: on their page, and beside a task on the desk.
import { badge, element } from "./dom.js";
import { formatSpan, withLocalTimes } from "./settings.js";

const asText = (value) =>
  Array.isArray(value)
    ? value.map(asText).join(", ")
    : typeof value === "string"
      ? value
      : JSON.stringify(value);

function facts(values) {
  const pairs = Object.entries(values).flatMap(([name, value]) => [
    element("dt", name),
    element("dd", asText(value)),
  ]);
  return pairs.length ? element("dl.facts", pairs) : null;
}

function stepLine({ type, agent, started_at, completed_at, disposition }) {
  const length = completed_at
    ? formatSpan(Date.parse(completed_at) - Date.parse(started_at))
    : "now";
  return `${type}${agent ? ` by ${agent}` : ""} (${[length, disposition].filter(Boolean).join(", ")})`;
}

function entry(
  { id, is_task: isTask, media_type: media, summary, steps, extensions },
  { hasLinks, current },
) {
  const { Task: task, ...others } = isTask ? extensions : { Task: null, ...extensions };
  const title = [summary.type ?? "Service", isTask && task.subject].filter(Boolean).join(": ");
  return element(
    "li",
    element(
      "div.row-of",
      isTask && hasLinks
        ? element("a.fw-semibold", { href: `/tasks/${id}` }, title)
        : element("span.fw-semibold", title),
      summary.completed_at
        ? badge(summary.disposition ?? "Ended", "secondary")
        : badge(id === current ? "This task" : "Open", "primary"),
      isTask && task.is_claimed && badge("Identity not proved", "warning"),
    ),
    element(
      "div.text-body-secondary",
      [withLocalTimes(summary.started_at), media].filter(Boolean).join(" · "),
    ),
    element(
      "div",
      steps
        .filter(({ kind }) => kind === "state")
        .map(stepLine)
        .join(" → "),
    ),
    steps
      .filter(({ kind }) => kind === "task")
      .map((step) => element("div", `Task: ${stepLine(step)}`)),
    facts(isTask ? others : extensions),
  );
}

export function journeyView({ customer_id: id, attributes, extensions, services }, options) {
  const name = [attributes.FirstName, attributes.LastName].filter(Boolean).join(" ");
  const isClaimed = services.find((each) => each.id === options.current)?.extensions.Task
    .is_claimed;
  const entries = services.toReversed().map((service) => entry(service, options));
  return element(
    "section",
    { ariaLabel: "Journey" },
    element("h2.h6", name ? `${name} (${id})` : `Customer ${id}`),
    isClaimed &&
      element(
        "p.alert.alert-warning.py-2",
        "This person only typed the customer's address. Check who they are before you tell them any of this.",
      ),
    facts({ ...attributes, ...extensions }),
    entries.length ? element("ol.timeline", entries) : element("p", "No contact yet."),
  );
}
