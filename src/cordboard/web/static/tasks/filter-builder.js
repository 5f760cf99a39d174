import { iwd } from "../shared/api.js";
import { button, byId, element } from "../shared/dom.js";
import { ask, checkbox, field, fields, group, input, select } from "../shared/forms.js";
import { settings } from "../shared/settings.js";
import { qualified } from "./cells.js";
import { columnChoice } from "./columns.js";

const TYPE_OF = { date: "date", int: "integer" };
const inWords = (name) => name.replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);

function templateLabel({ elements }) {
  const word = (part) =>
    part.type === "PLAIN_TEXT"
      ? part.value
      : part.values.length === 2
        ? part.values.map((each) => each.label).join(" / ")
        : `‹${inWords(part.name).replace("attribute name", "attribute").replace("attribute ", "")}›`;
  return elements.map(word).join(" ");
}

// One criterion as a sentence with controls in it.
function criterionRow(criterion, attributes) {
  const row = element("div.criterion");
  const controls = new Map();

  function controlFor(part, value) {
    const more = { ariaLabel: inWords(part.name), required: true };
    if (part.values.length) return select("", part.values, value, more);
    if (part.type === "INPUT_ATTRIBUTE_NAME") {
      const fitting = attributes.filter((each) =>
        part.supported_types.includes(TYPE_OF[each.type] ?? "string"),
      );
      const choices = fitting.map((each) => ({ value: qualified(each), label: each.filter_label }));
      return select("", choices, value, { ...more, onchange: followAttribute });
    }
    const name = controls.get("attributeName")?.value;
    const attribute =
      part.type === "INPUT_ATTRIBUTE_VALUE" && attributes.find((each) => qualified(each) === name);
    if (attribute?.values?.length) return select("", attribute.values, value, more);
    const isDate = (part.type === "INPUT_DATE" || attribute?.type === "date") && value.length <= 10;
    return input("", value, {
      ...more,
      type: isDate ? "date" : part.type === "INPUT_INTEGER" ? "number" : "text",
    });
  }

  function followAttribute() {
    const part = criterion.elements.find((each) => each.type === "INPUT_ATTRIBUTE_VALUE");
    if (!part) return;
    const control = controlFor(part, "");
    controls.get(part.name).replaceWith(control);
    controls.set(part.name, control);
  }

  for (const part of criterion.elements) {
    if (part.type !== "PLAIN_TEXT") controls.set(part.name, controlFor(part, part.value));
    row.append(controls.get(part.name) ?? element("span", part.value));
  }
  row.append(button("Remove", () => row.remove()));
  row.read = () => ({
    template_expression: criterion.template_expression,
    elements: [...controls].map(([name, control]) => ({ name, value: control.value })),
  });
  return row;
}

// Edits the named filter, or makes a new one. Resolves with the name to show next, or undefined.
export async function editFilter(tenant, name, shownColumns) {
  const all = `/filters/${tenant.dbid}`;
  const own = `${all}/${encodeURIComponent(name)}`;
  const [templates, attributes, old] = await Promise.all([
    iwd("GET", `/filter/criteria/${tenant.dbid}`),
    iwd("GET", `/filter/attributes/${tenant.dbid}`),
    name ? iwd("GET", own) : { name: "", public: false, criteria: [] },
  ]);
  const columns = await columnChoice(tenant, old.columns?.map(qualified) ?? shownColumns);
  const rows = element(
    "div",
    old.criteria.map((each) => criterionRow(each, attributes)),
  );
  const choices = templates.map((each, index) => ({ value: index, label: templateLabel(each) }));
  const kind = select("", choices, 0, { ariaLabel: "Kind of condition" });
  const add = button("Add condition", () => {
    rows.append(criterionRow(templates[kind.value], attributes));
    rows.lastChild.querySelector("select, input, button").focus();
  });

  const saving = (method, path) => async (form) => {
    const chosen = columns.chosenIn(form).map((each) => /(\w+)\.(.*)/s.exec(each));
    await iwd(method, path, {
      name: form.get("name"),
      public: form.has("public"),
      columns: chosen.map(([, category, name]) => ({ category, name })),
      criteria: [...rows.children].map((row) => row.read()),
    });
    return form.get("name");
  };
  const remove = () => iwd("DELETE", own).then(() => "");
  const mayChange = name && (old.owner === settings.user || "admin" in byId("top-bar").dataset);
  return ask({
    title: name ? `Filter ${name}` : "New filter",
    content: [
      fields(field("Name", input("name", old.name, { required: true, maxLength: 255 }))),
      checkbox("Other supervisors may use it", "public", old.public),
      group(
        "Conditions, which must all hold unless an OR stands between",
        rows,
        element("div.d-flex.gap-2", kind, add),
      ),
      element("details.mt-3", element("summary", "Columns"), columns.content),
    ],
    confirm: name && !mayChange ? "Save as new" : "Save",
    others: mayChange
      ? [
          ["Delete", remove],
          ["Save as new", saving("POST", all)],
        ]
      : [],
    submit: mayChange ? saving("PUT", own) : saving("POST", all),
  });
}
