import { query, send } from "../shared/api.js";
import { byId } from "../shared/dom.js";
import { follow, paced } from "../shared/live.js";

const form = byId("scope");

async function load() {
  const address = location.href;
  const response = await send("GET", address);
  if (response.redirected) return location.reload();
  const page = new DOMParser().parseFromString(await response.text(), "text/html");
  const [old, fresh] = [byId("report"), page.getElementById("report")];
  if (address !== location.href || !fresh || old.isEqualNode(fresh)) return;
  // Whoever is moving through the figures keeps their place.
  const stops = (within) => [...within.querySelectorAll("a, [tabindex]")];
  const focused = stops(old).indexOf(document.activeElement);
  const scrolled = old.querySelector(".agents")?.scrollTop;
  old.replaceWith(fresh);
  stops(fresh)[focused]?.focus({ preventScroll: true });
  fresh.querySelector(".agents")?.scrollTo(0, scrolled);
}

form.onchange = ({ target }) => {
  if (target.name === "period") form.elements.from.value = form.elements.to.value = "";
  history.replaceState(null, "", `/?${query(Object.fromEntries(new FormData(form)))}`);
  load();
};

let isPressing = false; // A link must not be replaced between press and release.
for (const type of ["pointerdown", "pointerup", "pointercancel"])
  addEventListener(type, () => (isPressing = type === "pointerdown"));

const update = paced(() => isPressing || load().catch(() => {}), 2000);
follow(update);
setInterval(() => document.hidden || update(), 10_000); // Ages move with no event.
