import { native } from "./api.js";
import { byId, element } from "./dom.js";
import { select } from "./forms.js";
import { settings } from "./settings.js";

// Shows a choice if the user has several tenants, and calls `show` with the chosen one.
// Returns a function that loads the tenant anew and shows it again.
export async function chooseTenant(show) {
  let dbid = settings.current_tenant_dbid;
  async function reload() {
    const { items } = await native("GET", "/tenants");
    if (!items.length) {
      const heading = element("h1.h5", "There is no tenant yet");
      const advice = element(
        "p",
        "Describe your centre in a file, and load it with cordboard apply.",
      );
      return byId("main").replaceChildren(element("div.empty", heading, advice));
    }
    const choices = items.map((each) => ({ value: each.dbid, label: each.name }));
    const onchange = (event) => ((dbid = Number(event.target.value)), reload());
    if (items.length > 1 && !byId("tenant").firstChild) {
      byId("tenant").append(select("tenant", choices, dbid, { ariaLabel: "Tenant", onchange }));
    }
    await show(items.find((each) => each.dbid === dbid) ?? items[0]);
  }
  await reload();
  return reload;
}
