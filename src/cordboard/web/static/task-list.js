import { follow, get } from "./api.js";
import { badge, element, time } from "./dom.js";
import { whyCard } from "./why.js";

const SHOWN = 100;
const PAUSE_MS = 500;
const TONES = {
  queued: "primary",
  offered: "warning",
  assigned: "info",
  completed: "success",
  error_held: "danger",
};

const byId = (id) => document.getElementById(id);
let selectedId = null;
let isStale = false;
let isLoading = false;

function row(task) {
  const open = element("button", "btn btn-link", task.id);
  open.id = `task-${task.id}`;
  open.onclick = () => {
    selectedId = task.id;
    refresh();
  };
  const cells = [
    open,
    task.capture_id,
    badge(task.status.replace("_", " "), TONES[task.status] ?? "secondary"),
    task.process,
    task.media_type,
    String(task.priority),
    task.assigned_to,
    time(task.created_at),
  ].map((content) => element("td", "", content));
  cells[5].className = "text-end";
  const breach = task.sla === "breached" ? badge("breached", "danger") : null;
  const due = element("td", "", time(task.due_at), " ", breach);
  return element("tr", task.id === selectedId ? "table-active" : "", ...cells, due);
}

async function load() {
  const query = new URLSearchParams({
    order: "newest",
    limit: SHOWN,
    status: byId("status").value,
  });
  const { items, total } = await get(`/tasks?${query}`);
  const focusedId = document.activeElement.id;
  byId("rows").replaceChildren(...items.map(row));
  byId(focusedId)?.focus();
  byId("empty").hidden = total > 0;
  const count = `${total.toLocaleString()} ${total === 1 ? "task" : "tasks"}`;
  byId("total").textContent = total > SHOWN ? `The newest ${SHOWN} of ${count}` : count;
  if (selectedId) {
    byId("why").replaceChildren(whyCard(await get(`/tasks/${selectedId}/why`)));
    byId("why").hidden = false;
  }
}

// A burst of events costs one load, and a slow server is never asked twice at once.
async function refresh() {
  isStale = true;
  if (isLoading) return;
  isLoading = true;
  while (isStale) {
    isStale = false;
    try {
      await load();
      byId("error").hidden = true;
    } catch (error) {
      selectedId = null;
      byId("error").textContent = `Cannot load the tasks: ${error.message}`;
      byId("error").hidden = false;
    }
    await new Promise((resolve) => setTimeout(resolve, PAUSE_MS));
  }
  isLoading = false;
}

byId("status").onchange = refresh;
follow(byId("tasks").dataset.events.split(" "), refresh, (isConnected) => {
  const [text, tone] = isConnected ? ["Live", "success"] : ["Reconnecting", "warning"];
  byId("connection").replaceChildren(badge(text, tone));
  refresh();
});
setInterval(refresh, 60_000); // Priorities grow with no event.
