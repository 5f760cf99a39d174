import { native } from "../shared/api.js";
import { byId, counted, element, notify, showError, table } from "../shared/dom.js";
import { ask, field, fields, input } from "../shared/forms.js";

const form = byId("proposal");
const { text } = form.elements;
const variables = {};
let fileName = "Changed";
let compared; // the text that the comparison on show is of

function offerApply() {
  if (byId("apply")) byId("apply").disabled = text.value !== compared;
}

// The file's ${NAMES} come from the environment of whoever applies it. Here they are asked for.
async function askFor(names) {
  if (!names.length) return true;
  const controls = names.map((name) =>
    field(name, input(name, "", { type: "password", autocomplete: "off", required: true })),
  );
  return ask({
    title: "The file names these variables",
    content: fields(controls),
    confirm: "Continue",
    submit: (given) => Object.assign(variables, Object.fromEntries(given)),
  });
}

async function withVariables(request) {
  try {
    return await request();
  } catch (error) {
    const found = [...error.message.matchAll(/environment variable (\w+) is not set/g)];
    if (!found.length || !(await askFor([...new Set(found.map((each) => each[1]))]))) throw error;
    return withVariables(request);
  }
}

async function compare() {
  const { solution, period, from, to, within, handle, patience } = form.elements;
  const { id, tenant } = solution.selectedOptions[0].dataset;
  const asked = { solution: id, tenant, text: text.value, file_name: fileName, variables };
  const scope = { from: from.value || period.value || null, to: to.value || null };
  const means = { handle: handle.value || null, patience: patience.value || null };
  const { html } = await withVariables(() =>
    native("POST", "/simulations", { ...asked, ...scope, ...means, within: within.value }),
  );
  byId("comparison").innerHTML = html.body; // The server has escaped it.
  URL.revokeObjectURL(byId("download").href);
  byId("download").href = URL.createObjectURL(new Blob([html.page], { type: "text/html" }));
  compared = asked.text;
}

async function apply() {
  const body = { text: compared, file_name: fileName, variables };
  const { changes } = await withVariables(() =>
    native("POST", "/config/apply", { ...body, dry_run: true }),
  );
  const shown = (value) => JSON.stringify(value) ?? "";
  const rows = changes.map((each) => [
    `${each.action} ${each.kind}`,
    each.name,
    Object.entries(each.fields).map(([name, { before, after }]) =>
      element("div", `${name}: ${shown(before)} → ${shown(after)}`),
    ),
  ]);
  const report = await ask({
    title: "Apply these changes?",
    content: table(["Change", "Name", "Details"], rows, "The server already matches the file."),
    confirm: "Apply",
    submit: () => native("POST", "/config/apply", body),
  });
  if (report) notify(`Applied ${counted(report.changes.length, "change")}.`);
}

form.onsubmit = async (event) => {
  event.preventDefault();
  compared = undefined;
  byId("comparison").replaceChildren();
  byId("compare").disabled = true;
  byId("progress").textContent = "Replaying…";
  showError(byId("error"), await compare().catch((error) => error));
  byId("compare").disabled = false;
  byId("progress").textContent = "";
  byId("download").hidden = compared === undefined;
  offerApply();
};
form.elements.period.onchange = () => (form.elements.from.value = form.elements.to.value = "");
text.oninput = offerApply;
byId("file").onchange = async ({ target }) => {
  const [file] = target.files;
  if (!file) return;
  [fileName, text.value] = [file.name, await file.text()];
  offerApply();
};
byId("apply")?.addEventListener("click", async () =>
  showError(byId("error"), await apply().catch((error) => error)),
);
