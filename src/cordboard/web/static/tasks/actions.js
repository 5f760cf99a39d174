// Asks for the details of an action. `target` is one task or many:
// {name, solution, attributes(), carryOut(action, details)}.
import { native } from "../shared/api.js";
import { element } from "../shared/dom.js";
import { ask, field, fields, input, select } from "../shared/forms.js";
import { qualified } from "./cells.js";

const EFFECTS = {
  hold: "No agent gets a held task, and one who has it loses it. Its deadline runs on.",
  resume: "A held task returns to the queue. After an error, its rules run again.",
  cancel: "A canceled task ends without being done.",
  restart: "The rules run again, and the task begins its route anew.",
};

const reasonField = () => field("Reason (optional)", input("reason", "", { maxLength: 2000 }));

// Resolves with what `carryOut` gives, or with undefined if the user leaves.
export function act(action, target) {
  if (action === "modify") return modify(target);
  if (action === "reassign") return reassign(target);
  const title = `${action[0].toUpperCase()}${action.slice(1)} ${target.name}`;
  return ask({
    title,
    content: [element("p", EFFECTS[action]), reasonField()],
    confirm: title,
    submit: (form) => target.carryOut(action, { reason: form.get("reason") || null }),
  });
}

async function reassign(target) {
  const [solutions, users] = await Promise.all([
    native("GET", "/solutions"),
    native("GET", "/users"),
  ]);
  const solution = solutions.items.find((each) => each.dbid === target.solution);
  const agents = users.items.filter(
    (user) => user.tenant === solution?.tenant && user.enabled && user.roles.includes("agent"),
  );
  const agentChoices = agents.map(({ name, presence }) => ({
    value: name,
    label: `${name} (${presence})`,
  }));
  const processes = solution?.processes.map((each) => each.name) ?? [];
  return ask({
    title: `Reassign ${target.name}`,
    content: fields(
      field(
        "To agent",
        select("agent", [{ value: "", label: "Whoever is next" }, ...agentChoices]),
      ),
      field("To process", select("process", [{ value: "", label: "The same" }, ...processes])),
      reasonField(),
    ),
    confirm: "Reassign",
    submit(form) {
      const details = Object.fromEntries([...form].map(([name, value]) => [name, value || null]));
      if (!details.agent && !details.process)
        throw new Error("Choose an agent, a process or both.");
      return target.carryOut("transfer", details);
    },
  });
}

async function modify(target) {
  const { attribute_definitions: definitions, attribute_values: values } =
    await target.attributes();
  const editors = definitions.map((attribute) =>
    editorFor(attribute, values[attribute.category][attribute.name]?.value),
  );
  const isUsual = ({ attribute }) =>
    attribute.category !== "ext" || attribute.name === "customerId";
  const rows = (chosen) => fields(chosen.map((editor) => editor.row));

  const submitting = (action) => () => {
    const attributes = { core: {}, ext: {}, data: {} };
    const changed = editors.filter((editor) => editor.isChanged());
    if (!changed.length && action === "modify") throw new Error("Change at least one value.");
    for (const { attribute, value } of changed)
      attributes[attribute.category][attribute.name] = { value: value() };
    return target.carryOut(action, { attributes });
  };
  return ask({
    title: `Modify ${target.name}`,
    content: [
      element("p", "Only what you change is saved. Priority and value also take +10 or -10."),
      rows(editors.filter(isUsual)),
      element(
        "details",
        element("summary.mb-2", "More attributes"),
        rows(editors.filter((each) => !isUsual(each))),
      ),
    ],
    others: [["Save and restart", submitting("modify_restart")]],
    submit: submitting("modify"),
  });
}

function editorFor(attribute, given) {
  const name = qualified(attribute);
  let control = input(name, given ?? "");
  if (attribute.type === "date")
    control = input(name, given?.slice(0, 16) ?? "", { type: "datetime-local" });
  if (attribute.type === "list")
    control = select(name, [{ value: "", label: "" }, ...attribute.values], given);
  const first = control.value;

  // A number or a truth value in the data stays one, so that rules can go on comparing it.
  function value() {
    const text = control.value;
    if (text === "") return null;
    const wasText = attribute.category !== "data" || typeof given === "string";
    return !wasText && /^(-?(0|[1-9]\d{0,14})(\.\d+)?|true|false)$/.test(text)
      ? JSON.parse(text)
      : text;
  }
  const label = attribute.label.replace(" D/T", "");
  return { attribute, value, row: field(label, control), isChanged: () => control.value !== first };
}
