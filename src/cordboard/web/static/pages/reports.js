import { query, send } from "../shared/api.js";
import { byId, redraw } from "../shared/dom.js";
import { follow, paced } from "../shared/live.js";

const form = byId("scope");

async function load() {
  const address = location.href;
  const response = await send("GET", address);
  if (response.redirected) return location.reload();
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const fresh = page.getElementById("report");
  if (fresh && address === location.href) redraw(byId("report"), ...fresh.childNodes);
}

form.onchange = ({ target }) => {
  if (target.name === "period") form.elements.from.value = form.elements.to.value = "";
  history.replaceState(null, "", `/?${query(Object.fromEntries(new FormData(form)))}`);
  load();
};

const update = paced(() => load().catch(() => {}), 2000);
follow(update);
setInterval(() => document.hidden || update(), 10_000); // Ages move with no event.
