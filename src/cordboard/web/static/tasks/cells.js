// A task's attributes, from the iWD API, as content for a page.
import { badge, element } from "../shared/dom.js";
import { formatSpan, formatTime } from "../shared/settings.js";

const SOON_MS = 3_600_000;
const TONES = {
  Queued: "primary",
  Offered: "warning",
  Assigned: "info",
  Completed: "success",
  ErrorHeld: "danger",
};

export const qualified = (attribute) => `${attribute.category}.${attribute.name}`;

export function statusBadge({ value, tooltip }) {
  const status = tooltip ? "Offered" : value;
  return badge(status.replace("ErrorHeld", "Error held"), TONES[status] ?? "secondary");
}

export function slaBadge({ sla, dueDateTime, completedDateTime }) {
  if (!sla) return null;
  if (sla.value === "met") return badge("Met", "success");
  const end = completedDateTime ? new Date(completedDateTime.value) : Date.now();
  const left = dueDateTime ? new Date(dueDateTime.value) - end : NaN;
  const span = Number.isNaN(left) ? "" : formatSpan(left);
  if (sla.value === "breached" || left < 0) return badge(span ? `${span} late` : "Late", "danger");
  return badge(span ? `${span} left` : "On time", left < SOON_MS ? "warning" : "secondary");
}

// `icons` holds the media types that have one.
export function cellContent(attribute, task, icons) {
  const cell = task[attribute.category][attribute.name];
  if (!Object.hasOwn(task[attribute.category], attribute.name)) return null;
  if (qualified(attribute) === "core.status") return statusBadge(cell);
  if (qualified(attribute) === "core.sla") return slaBadge(task.core);
  if (attribute.type === "date") return formatTime(cell.value);
  if (attribute.type === "age") {
    return formatSpan(new Date(cell.value.end ?? Date.now()) - new Date(cell.value.start));
  }
  if (attribute.type === "img") {
    const picture = { src: cell.value, alt: cell.tooltip, title: cell.tooltip };
    return icons?.has(cell.tooltip) ? element("img", picture) : cell.tooltip;
  }
  if (cell.missing) return element("s", { title: "No longer in the configuration" }, cell.value);
  return String(cell.value);
}
