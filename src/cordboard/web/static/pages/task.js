import { chatLine, mailCard } from "../desk/transcript.js";
import { iwd, native } from "../shared/api.js";
import { byId, element, notify, redraw } from "../shared/dom.js";
import { follow, paced } from "../shared/live.js";
import { formatTime, withLocalTimes } from "../shared/settings.js";
import { act } from "../tasks/actions.js";
import { cellContent, qualified, slaBadge, statusBadge } from "../tasks/cells.js";
import { whyCard } from "../tasks/why.js";

const { task: id, solution } = byId("main").dataset;
const path = `${solution}/${id}`;

byId("back").search = sessionStorage.getItem(`list ${solution}`) ?? byId("back").search;

const SECTIONS = { core: "Attributes", ext: "Extended", data: "Data" };
// They are in the heading, or only repeat a name.
const NOT_LISTED =
  /^core\.(id|status|sla|queue|mediaIcon|(tenant|solution|department|process|capturePoint)Id)$/;
const ROUTABLE = ["Captured", "Queued", "Assigned"];
const HELD = ["Held", "ErrorHeld"];
const ALLOWED = {
  hold: ROUTABLE,
  reassign: ROUTABLE,
  resume: HELD,
  modify: [...ROUTABLE, ...HELD],
  cancel: [...ROUTABLE, ...HELD],
};

function attributesCard({ attribute_definitions: definitions, task }) {
  const sections = Object.entries(SECTIONS).flatMap(([category, title]) => {
    const pairs = definitions
      .filter((each) => each.category === category && !NOT_LISTED.test(qualified(each)))
      .map((each) => [each.label.replace(" D/T", ""), cellContent(each, task)])
      .filter(([, content]) => content !== null)
      .flatMap(([label, content]) => [element("dt", label), element("dd", content)]);
    return pairs.length ? [element("h2.h6", title), element("dl.facts", pairs)] : [];
  });
  return element("div.card.card-body", sections);
}

function historyCard({ history, rows_limited_to: limit }) {
  const items = history.map((row) =>
    element(
      "li",
      element("div", withLocalTimes(row.event)),
      element("div.text-body-secondary", `${formatTime(row.date_time)} · ${row.actor}`),
    ),
  );
  const note = limit && element("p", `The latest ${limit} events.`);
  return element(
    "div.card.card-body",
    element("h2.h6", "History"),
    note,
    element("ol.timeline", items),
  );
}

async function load() {
  const [details, history, why, conversation] = await Promise.all([
    iwd("GET", `/gtl/task/${path}`),
    iwd("GET", `/gtl/task_history/${path}`),
    native("GET", `/tasks/${id}/why`),
    native("GET", `/tasks/${id}/conversation`),
  ]);
  const { core } = details.task;
  byId("state").replaceChildren(statusBadge(core.status), slaBadge(core) ?? "");
  redraw(byId("attributes"), attributesCard(details));
  redraw(byId("why"), whyCard(JSON.parse(withLocalTimes(JSON.stringify(why)))));
  const said = [
    ...(conversation.chat?.events ?? []).map((event) => chatLine(id, event)),
    ...conversation.mails.map((mail) => mailCard(id, mail)),
  ].filter(Boolean);
  redraw(byId("said"), ...said);
  byId("conversation").hidden = !said.length;
  redraw(byId("history"), historyCard(history));
  for (const each of byId("actions").children) {
    each.disabled = ALLOWED[each.dataset.action]?.includes(core.status.value) === false;
  }
}

byId("actions").onclick = async ({ target }) => {
  if (!target.dataset.action) return;
  const isDone = await act(target.dataset.action, {
    name: `task ${id}`,
    solution: Number(solution),
    attributes: () => iwd("GET", `/gtl/task/modifiable/${path}`),
    carryOut: (action, details) =>
      iwd("POST", `/gtl/task/${path}/${action}`, details.attributes ?? details),
  });
  if (isDone) notify("Done.");
  await load();
};

const update = paced(load);
update();
follow((event) => (!event || event.task_id === id) && update());
setInterval(() => document.hidden || update(), 20_000); // Its place in line moves with other tasks.
