import { native, query, send } from "../shared/api.js";
import { byId, counted, element, showError, table } from "../shared/dom.js";
import { field, fields, group, input, select } from "../shared/forms.js";
import { settings } from "../shared/settings.js";

const BROKEN = "The connection broke.";
const KEPT = "What was imported is kept, and another try skips the rows whose capture_id it knows.";
const TOLD = { value: "", label: "Tell from the file" };
const TEXT_SETTINGS = {
  encoding: "Encoding",
  delimiter: "Delimiter",
  sheet: "Sheet",
  member: "Member of a zip",
};
// The server's messages name the command's flags. Here those are controls.
const CONTROLS = [
  [/Pass (?=--)/g, "Use "],
  [/--(day|month)-first( or --\w+-first)?/g, "the Dates setting"],
  [/--decimal-\w+( or --decimal-\w+)?/g, "the Decimals setting"],
  ...Object.entries(TEXT_SETTINGS).map(([name, label]) => [`--${name}`, `the setting “${label}”`]),
];
const inOurWords = (text) =>
  CONTROLS.reduce((words, [flag, name]) => words.replaceAll(flag, name), text);

const form = byId("source");
const { items: solutions } = await native("GET", "/solutions");
const hasTenants = new Set(solutions.map((each) => each.tenant)).size > 1;
const choices = solutions.map((each) => ({
  value: each.dbid,
  label: hasTenants ? `${each.tenant}: ${each.name}` : each.name,
}));
const current = solutions.find((each) => each.dbid === settings.current_solution_dbid);
const yesOrNo = (name, yes, no) =>
  select(name, [TOLD, { value: true, label: yes }, { value: false, label: no }]);
form.append(
  field("Solution", select("dbid", choices, current?.dbid)),
  field("File", input("file", "", { type: "file" })),
  field("Dates", yesOrNo("day_first", "Day first", "Month first")),
  field("Decimals", yesOrNo("decimal_comma", "Comma", "Point")),
  ...Object.entries(TEXT_SETTINGS).map(([name, label]) =>
    field(label, input(name, "", { placeholder: TOLD.label })),
  ),
  field("Text that means no value", input("missing", "")),
);

let mapping = {};
let latest = 0;

function upload(more) {
  const { dbid, file, ...flags } = Object.fromEntries(new FormData(form));
  const solution = solutions.find((each) => `${each.dbid}` === dbid);
  const map = Object.entries(mapping).flatMap(([name, column]) =>
    column ? [`${name}=${column}`] : [],
  );
  const parameters = {
    solution: solution?.id,
    tenant: solution?.tenant,
    file_name: file.name,
    map,
    ...flags,
    ...more,
  };
  return send("POST", `/api/v1/imports?${query(parameters)}`, file);
}

async function preview() {
  if (!form.elements.file.files.length) return;
  const mine = ++latest;
  byId("result").replaceChildren("Reading the file…");
  try {
    const found = await (await upload({ preview: true })).json();
    if (mine !== latest) return;
    showError(byId("error"), null);
    drawPreview(found);
  } catch (error) {
    if (mine !== latest) return;
    showError(byId("error"), { message: inOurWords(error.message) });
    byId("start")?.remove();
  }
  byId("result").replaceChildren();
}

function drawPreview(found) {
  const focused = document.activeElement.name;
  const pickers = found.fields.map((name) => {
    const onchange = ({ target }) => ((mapping[name] = target.value), preview());
    // A column that is named like a field fills it by itself.
    const none = name in found.mapping && !mapping[name] ? [] : [{ value: "", label: "(none)" }];
    return field(
      name,
      select(name, [...none, ...found.columns], found.mapping[name], { onchange }),
    );
  });
  const notices = found.notices.map(inOurWords);
  if (!found.mapping.capture_id)
    notices.push("Choose a column for capture_id, or a second import makes the tasks again.");
  const names = Object.keys(found.mapping);
  const rows = found.first_rows.map((row) => [
    `${row.line}`,
    row.outcome,
    ...names.map((name) => `${row.fields?.[name] ?? ""}`),
    JSON.stringify(row.data ?? {}).slice(0, 200),
  ]);
  const start = element("button.btn.btn-primary.btn-sm.mb-3", {
    id: "start",
    onclick: run,
    disabled: !found.rows,
  });
  start.append(`Import ${counted(found.rows, "row")}`);
  byId("preview").replaceChildren(
    group("Which column fills which field. The other columns become data.", fields(pickers)),
    ...notices.map((text) => element("div.alert.alert-warning.py-1.mb-2", text)),
    element("h2.h6.mt-3", "The first rows"),
    table(["Line", "Would be", ...names, "data"], rows, "The file has no rows."),
    start,
  );
  pickers
    .map((each) => each.querySelector("select"))
    .find((each) => each.name === focused)
    ?.focus();
}

async function* linesOf(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part; !(part = await reader.read()).done;) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop();
    yield* lines.map((line) => JSON.parse(line));
  }
}

async function run() {
  const bar = element("progress", { ariaLabel: "Progress" });
  const words = element("p", "Sending the file…");
  byId("start").disabled = true;
  byId("result").replaceChildren(bar, words);
  let last = {};
  try {
    for await (last of linesOf(await upload({}))) {
      if (last.error) throw new Error(last.error);
      Object.assign(bar, { max: last.rows, value: last.created + last.duplicates + last.rejected });
      words.textContent = ["created", "duplicates", "rejected"]
        .map((kind) => `${last[kind].toLocaleString()} ${kind}`)
        .join(", ");
    }
    if (!last.done) throw new Error(BROKEN);
  } catch (error) {
    byId("start").disabled = false;
    return showError(byId("error"), {
      message: `${error instanceof TypeError ? BROKEN : error.message} ${KEPT}`,
    });
  }
  if (last.error_held)
    words.append(`. A rule failed for ${counted(last.error_held)}: see the filter ErrorHeld`);
  words.append(
    ". ",
    element("a", { href: `/tasks?solution=${form.elements.dbid.value}` }, "See the tasks"),
  );
  if (last.rejected)
    byId("result").append(
      table(
        ["Line", "Why it was rejected"],
        last.bad_rows.map((row) => [`${row.line}`, row.cause]),
      ),
    );
}

form.onsubmit = (event) => event.preventDefault();
form.onchange = ({ target }) => {
  if (["file", "sheet", "member"].includes(target.name)) {
    mapping = {};
    byId("preview").replaceChildren();
  }
  preview();
};
