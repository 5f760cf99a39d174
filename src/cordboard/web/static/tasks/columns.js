import { iwd } from "../shared/api.js";
import { element } from "../shared/dom.js";
import { ask, checkbox, group } from "../shared/forms.js";
import { qualified } from "./cells.js";

const CATEGORIES = { core: "Task", ext: "Extended", data: "Data" };

// Check boxes named "column". `chosenIn(form)` keeps the order of those that were there before.
export async function columnChoice(tenant, before) {
  const all = await iwd("GET", `/filter/columns/${tenant.dbid}`);
  for (const name of before.filter((name) => !all.some((each) => qualified(each) === name))) {
    all.push({ category: "data", name: name.slice(5), column_label: name.slice(5) });
  }
  const content = Object.entries(CATEGORIES).map(([category, legend]) => {
    const boxes = all
      .filter((each) => each.category === category)
      .map((each) =>
        checkbox(each.column_label, "column", before.includes(qualified(each)), qualified(each)),
      );
    return boxes.length > 0 && group(legend, element("div.choices", boxes));
  });
  function chosenIn(form) {
    const chosen = form.getAll("column");
    if (!chosen.length) throw new Error("Choose at least one column.");
    return [...new Set([...before.filter((name) => chosen.includes(name)), ...chosen])];
  }
  return { content, chosenIn };
}

// Resolves with the columns, with none for the filter's own, or with undefined.
export async function chooseColumns(tenant, before) {
  const { content, chosenIn } = await columnChoice(tenant, before);
  const others = [["Use the filter's", () => []]];
  return ask({ title: "Columns", content, confirm: "Show", submit: chosenIn, others });
}
