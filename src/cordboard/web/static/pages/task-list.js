// The task list. What it shows is in the address, so that a view can be shared and returned to.
import { iwd, query } from "../shared/api.js";
import { byId, counted, element, notify, showError } from "../shared/dom.js";
import { follow, paced } from "../shared/live.js";
import { settings } from "../shared/settings.js";
import { act } from "../tasks/actions.js";
import { watchJob } from "../tasks/bulk.js";
import { qualified } from "../tasks/cells.js";
import { chooseColumns } from "../tasks/columns.js";
import { exportTasks } from "../tasks/export.js";
import { editFilter } from "../tasks/filter-builder.js";
import { Selection } from "../tasks/selection.js";
import { TaskTable } from "../tasks/table.js";
import { drawTree } from "../tasks/tree.js";

// A longer list is not searched again at every event; only the rows on show are kept fresh.
const LONGEST_LIVE_LIST = 10_000;
const POINTER_REST_MS = 1500;
const UNNARROWED = { where: undefined, label: undefined };

const view = Object.fromEntries(new URLSearchParams(location.search));
const selection = new Selection();
const table = new TaskTable(selection, { onSelect: showSelection, onSort: sortBy });
const places = await drawTree(goTo);
let place, icons, shown;
let turn = Promise.resolve();

const columnsKey = () => `columns ${settings.user} ${place.tenant.dbid} ${view.filter}`;

function listAddress(snapshot) {
  const parameters = query({
    entity_type: place.entity.type,
    entity_dbid: place.entity.dbid,
    filter: view.filter,
    text: view.text,
    where: view.where,
    order_by: view.sort,
    order_direction: view.direction,
    column: JSON.parse(localStorage.getItem(columnsKey())),
    ...snapshot,
  });
  return `/gtl/tasks/${place.solution.dbid}/${view.page ?? 1}?${parameters}`;
}

// Loads take turns, as each needs the snapshot of the one before.
function load(isAnew) {
  return (turn = turn.then(async () => {
    const anew = isAnew() || shown?.isOutdated;
    try {
      shown = await iwd(
        "GET",
        listAddress({ [anew ? "release_snapshot" : "snapshot_id"]: shown?.snapshot_id }),
      );
      draw(anew);
    } catch (error) {
      if (shown && anew) shown.isOutdated = true;
      showError(byId("error"), error);
    }
  }));
}

function draw(isNewList) {
  const { page, tasks, tasks_per_page: size, total_tasks: total } = shown;
  view.page = page > 1 ? page : undefined;
  history.replaceState(null, "", `/tasks?${query(view)}`);
  sessionStorage.setItem(`list ${view.solution}`, location.search);
  table.draw(shown, icons);
  byId("where").hidden = !view.where;
  byId("where").textContent = `${view.label ?? "From a report"} ×`;
  const first = (page - 1) * size;
  const range =
    total > size
      ? `${(first + 1).toLocaleString()}–${(first + tasks.length).toLocaleString()} of `
      : "";
  byId("total").textContent = range + counted(total);
  byId("empty").hidden = total > 0;
  byId("previous").disabled = page === 1;
  byId("next").disabled = first + size >= total;
  if (isNewList) byId("refresh").hidden = true;
  showError(byId("error"), null);
  showSelection();
}

function showSelection() {
  const total = shown?.total_tasks ?? 0;
  const count = selection.count(total);
  if (shown) table.showSelection();
  byId("selected").textContent = count
    ? `${counted(count)} selected`
    : "Select tasks to act on them.";
  byId("select-matching").textContent = `Select all ${total.toLocaleString()} that match`;
  byId("select-matching").hidden = count === total;
  byId("select-none").hidden = selection.isEmpty;
  for (const each of byId("actions").children) each.disabled = count === 0;
}

function change(changes) {
  selection.reset();
  showSelection();
  // Behind any load under way, which must finish with the view that it began with.
  turn = turn.then(() => Object.assign(view, { page: undefined }, changes));
  return load(() => true);
}

function sortBy(column) {
  return change({
    sort: qualified(column),
    direction: column.sorted === "ascending" ? "descending" : "ascending",
  });
}

async function drawFilters(wanted) {
  const names = await iwd("GET", `/gtl/filters/${place.tenant.dbid}`);
  const name = [wanted, settings.default_filter.selected_filter, ...names].find((each) =>
    names.includes(each),
  );
  if (wanted && wanted !== name) notify(`You have no filter ${wanted}. This is ${name}.`, "danger");
  byId("filter").replaceChildren(
    ...names.map((each) => element("option", { value: each, selected: each === name }, each)),
  );
  return name;
}

async function goTo(next, keeping = UNNARROWED) {
  const { tenant, solution, entity, link } = next;
  await turn;
  const isOtherTenant = tenant !== place?.tenant;
  place = next;
  if (shown) shown.isOutdated = true;
  for (const each of places) each.link.ariaCurrent = each.link === link ? "true" : null;
  byId("scope").textContent = entity.name;
  if (isOtherTenant) {
    view.filter = await drawFilters(view.filter);
    icons = new Set((await iwd("GET", `/icons/${tenant.dbid}`)).map((each) => each.media_type));
  }
  await change({ solution: solution.dbid, type: entity.type, entity: entity.dbid, ...keeping });
  await iwd("PUT", "/user_settings/current_entity", {
    current_tenant_dbid: tenant.dbid,
    current_solution_dbid: solution.dbid,
    current_entity_dbid: entity.dbid,
    current_entity_type: entity.type,
  });
}

async function actOnSelection(action) {
  await turn;
  const { dbid } = place.solution;
  const [count, snapshot, choice] = [
    selection.count(shown.total_tasks),
    `snapshot_id=${shown.snapshot_id}`,
    selection.toJSON(),
  ];
  const job = await act(action, {
    name: counted(count),
    solution: dbid,
    attributes: () => iwd("POST", `/gtl/tasks/common_data/${dbid}?${snapshot}`, choice),
    carryOut: (action, details) =>
      iwd("POST", `/gtl/tasks/${dbid}/1?${snapshot}`, { action, ...details, ...choice }),
  });
  if (!job) return;
  await watchJob(job.location, count);
  await change({ page: view.page });
}

async function buildFilter(name) {
  const saved = await editFilter(place.tenant, name, shown?.columns.map(qualified) ?? ["core.id"]);
  if (saved === undefined) return;
  view.filter = await drawFilters(saved);
  localStorage.removeItem(columnsKey());
  await change({});
}

function turnPage(step) {
  turn = turn.then(() => (view.page = shown.page + step));
  return load(() => false).then(() => byId("rows").closest(".scroller").scrollTo(0, 0));
}

function listen() {
  let typing;
  byId("search").value = view.text ?? "";
  byId("search").oninput = ({ target }) => {
    clearTimeout(typing);
    typing = setTimeout(() => change({ text: target.value.trim() }), 250);
  };
  byId("filter").onchange = ({ target }) => change({ filter: target.value });
  byId("where").onclick = () => change(UNNARROWED);
  byId("new-filter").onclick = () => buildFilter(null);
  byId("edit-filter").onclick = () => buildFilter(view.filter);
  byId("previous").onclick = () => turnPage(-1);
  byId("next").onclick = () => turnPage(1);
  byId("refresh").onclick = () => change({ page: view.page });
  byId("select-matching").onclick = () => (selection.reset(true), showSelection());
  byId("select-none").onclick = () => (selection.reset(), showSelection());
  byId("actions").onclick = ({ target }) =>
    target.dataset.action && actOnSelection(target.dataset.action);
  byId("columns").onclick = async () => {
    const columns = await chooseColumns(place.tenant, shown.columns.map(qualified));
    if (!columns) return;
    localStorage.setItem(columnsKey(), JSON.stringify(columns));
    await load(() => false);
  };
  byId("export").onclick = async () => {
    await turn;
    const count = selection.isEmpty ? shown.total_tasks : selection.count(shown.total_tasks);
    const choice = selection.isEmpty ? { exclude: [] } : selection.toJSON();
    await exportTasks(counted(count), place.solution, shown.snapshot_id, choice);
  };
}

function stayLive() {
  // While the user pages, selects or decides, the list keeps its tasks and only their values move.
  const canBeRenewed = () =>
    selection.isEmpty &&
    !view.page &&
    !document.querySelector("dialog") &&
    !(shown?.total_tasks > LONGEST_LIVE_LIST);
  // Nor do rows move under a pointer that is on its way to one.
  let pointedAt = -Infinity;
  byId("rows").onpointermove = () => (pointedAt = performance.now());
  const update = paced(() =>
    performance.now() - pointedAt < POINTER_REST_MS ? void update() : load(canBeRenewed),
  );
  follow((event) => {
    if (event && !canBeRenewed()) byId("refresh").hidden = false;
    update();
  });
  setInterval(() => document.hidden || update(), 20_000); // Priorities and deadlines move with no event.
}

function firstPlace() {
  const wanted = view.solution
    ? [view.solution, view.type ?? "solution", view.entity ?? view.solution]
    : [settings.current_solution_dbid, settings.current_entity_type, settings.current_entity_dbid];
  const isWanted = ({ solution, entity }) =>
    `${[solution.dbid, entity.type, entity.dbid]}` === `${wanted}`;
  if (view.solution && !places.some(isWanted))
    notify("The link names a list that you do not have. This is another.", "danger");
  return places.find(isWanted) ?? places.find(({ entity }) => entity.type === "solution");
}

byId(places.length ? "list" : "no-solution").hidden = false;
if (places.length) {
  listen();
  await goTo(firstPlace(), { page: view.page });
  stayLive();
}
