// The agent's desk. A notification only says that it is time to read again.
import { attempt } from "../desk/controls.js";
import { gws, listen, operate } from "../desk/gws.js";
import { Panel, titleOf } from "../desk/panel.js";
import { native, send } from "../shared/api.js";
import { button, byId, element, notify } from "../shared/dom.js";
import { paced } from "../shared/live.js";

const choices = await native("GET", "/me/choices");
const panels = new Map();
const offers = new Map();
let chosen;
let clockAhead = 0; // the server's, of this browser's

function choose(id) {
  chosen = panels.has(id) ? id : [...panels.keys()][0];
  for (const [each, panel] of panels) panel.choose(each === chosen);
  byId("nothing").hidden = panels.size > 0;
}

function offerCard(item, task) {
  const answer = (operation) =>
    attempt(async () => {
      await operate(item, operation);
      if (operation === "Accept") chosen = item.id;
      await refresh();
    });
  const card = element(
    "div.offer",
    element("div.fw-semibold", titleOf(item)),
    element("div", task ? task.process : "A colleague asks for you"),
    element("div.countdown", { role: "timer", ariaLive: "off" }),
    element(
      "div.row-of",
      button("Accept", answer("Accept"), { className: "btn btn-sm btn-primary" }),
      button("Reject", answer("Reject")),
    ),
  );
  card.expiresAt = Date.parse(task?.offer_expires_at);
  return card;
}

function countDown() {
  for (const card of offers.values()) {
    const seconds = Math.max(0, Math.round((card.expiresAt - Date.now() - clockAhead) / 1000));
    card.querySelector(".countdown").textContent = card.expiresAt ? `${seconds}s left` : "";
  }
}

// Makes `shown` hold an entry for each item, and no other.
function reconcile(shown, items, add, remove) {
  for (const [id, entry] of shown) {
    if (!items.some((item) => item.id === id)) (remove(entry), shown.delete(id));
  }
  for (const item of items) if (!shown.has(item.id)) shown.set(item.id, add(item));
}

async function load() {
  const [{ user }, response] = await Promise.all([
    gws("GET", "/me?subresources=*"),
    send("GET", "/api/v1/me/tasks"),
  ]);
  const { items: tasks } = await response.json();
  clockAhead = Date.parse(response.headers.get("Date")) + 500 - Date.now() || 0;
  byId("ready").checked =
    !user.doNotDisturb && user.channels.some((each) => each.userState.state === "Ready");
  byId("ready").disabled = byId("next").disabled = false;

  const all = [...user.chats, ...user.emails, ...user.workitems].filter(
    (each) => each.state !== "Sending",
  );
  const draftOf = (item) => all.findLast((each) => each.parentId === item.id);
  const isInPanel = (draft) =>
    all.some((each) => each.state === "Processing" && draftOf(each) === draft);
  const inHand = all.filter((each) => each.state !== "Invited" && !isInPanel(each));
  const offered = all.filter((each) => each.state === "Invited");
  const addOffer = (item) =>
    byId("offers").appendChild(
      offerCard(
        item,
        tasks.find(({ id }) => id === item.id),
      ),
    );
  reconcile(offers, offered, addOffer, (card) => card.remove());
  countDown();
  document.title = `${offers.size ? "(Offer) " : ""}Desk · Cordboard`;
  reconcile(panels, inHand, addPanel, (panel) => (panel.tab.remove(), panel.node.remove()));
  choose(chosen);
  // One that has just gone is refused, and the notification of that is on its way.
  await Promise.allSettled(
    inHand.map((item) => panels.get(item.id).load(item, draftOf(item) ?? null)),
  );
}

function addPanel(item) {
  const panel = new Panel(item, choices, () => choose(item.id));
  byId("work").append(panel.tab);
  byId("panels").append(panel.node);
  return panel;
}

const refresh = paced(attempt(load), 50);

byId("ready").onchange = attempt(({ target }) =>
  native("PUT", "/me/presence", { ready: target.checked }).finally(refresh),
);
byId("next").onclick = attempt(async () => {
  const task = await native("POST", "/me/next");
  if (!task) return notify("No task waits that you have the skills and the room for.", "info");
  chosen = task.id;
  await refresh();
});
setInterval(countDown, 250);
listen((news) => {
  if (news?.errorMessage) notify(news.errorMessage, "danger");
  refresh();
});
