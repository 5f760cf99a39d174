// The rows of the task list. A row that has not changed is left alone, under the user's pointer.
import { byId, element, redraw } from "../shared/dom.js";
import { cellContent, qualified } from "./cells.js";

const box = (ariaLabel, onchange) =>
  element("input.form-check-input", { type: "checkbox", ariaLabel, onchange });

export class TaskTable {
  #rows = new Map();
  #headKey;

  constructor(selection, { onSelect, onSort }) {
    Object.assign(this, { selection, onSelect, onSort });
    document.addEventListener("keydown", (event) => this.#onKey(event));
  }

  draw({ columns, tasks }, icons) {
    const focusedId = document.activeElement.id;
    // The id opens the task, so it is always there.
    const shown = [
      columns.find((each) => qualified(each) === "core.id") ?? {
        category: "core",
        name: "id",
        label: "ID",
      },
      ...columns.filter((each) => qualified(each) !== "core.id"),
    ];
    this.#drawHead(shown);
    const rows = tasks.map((task) => [task.core.id.value, this.#row(task, shown, icons)]);
    this.#rows = new Map(rows);
    const body = byId("rows");
    rows.forEach(([, row], index) => {
      if (body.children[index] !== row) body.insertBefore(row, body.children[index] ?? null);
    });
    while (body.children.length > rows.length) body.lastChild.remove();
    if (focusedId && document.activeElement.id !== focusedId)
      byId(focusedId)?.focus({ preventScroll: true });
    this.showSelection();
  }

  showSelection() {
    const ids = [...this.#rows.keys()];
    for (const [id, row] of this.#rows) row.querySelector("input").checked = this.selection.has(id);
    const chosen = ids.filter(this.selection.has).length;
    const all = byId("head").querySelector("input");
    all.checked = chosen > 0 && chosen === ids.length;
    all.indeterminate = chosen > 0 && chosen < ids.length;
  }

  #choose(ids, isChosen) {
    for (const id of ids) this.selection.set(id, isChosen);
    this.onSelect();
  }

  #drawHead(columns) {
    const key = JSON.stringify(columns);
    if (key === this.#headKey) return;
    this.#headKey = key;
    const all = box("Select this page", (event) =>
      this.#choose(this.#rows.keys(), event.target.checked),
    );
    const cells = columns.map((column) => {
      const label = column.type === "img" ? "Media" : column.label.replace(" D/T", "");
      const sorter = { id: `sort-${qualified(column)}`, onclick: () => this.onSort(column) };
      const content = column.sortable ? element("button", sorter, label) : label;
      return element(
        column.type === "int" ? "th.number" : "th",
        { ariaSort: column.sorted ?? null },
        content,
      );
    });
    byId("head").replaceChildren(element("tr", element("th", all), cells));
  }

  #row(task, [, ...columns], icons) {
    const id = task.core.id.value;
    const cells = columns.map((column) =>
      element(column.type === "int" ? "td.number" : "td", cellContent(column, task, icons)),
    );
    const choose = box(`Select task ${id}`, (event) => this.#choose([id], event.target.checked));
    choose.id = `choose-${id}`;
    const link = element("a", { id: `task-${id}`, href: `/tasks/${id}` }, id);
    const row = element("tr", element("td", choose), element("td", link), cells);
    const old = this.#rows.get(id);
    if (old?.children.length !== row.children.length) return row;
    redraw(old, ...row.children);
    return old;
  }

  #onKey(event) {
    const isTyping = event.target.matches("input:not([type=checkbox]), select, dialog *");
    if (isTyping || event.ctrlKey || event.metaKey || event.altKey) return;
    const row = event.target.closest("#rows tr");
    const step = { j: "nextElementSibling", k: "previousElementSibling" }[event.key];
    if (step) (row ? row[step] : byId("rows").firstChild)?.querySelector("a").focus();
    else if (event.key === "x") row?.querySelector("input").click();
    else if (event.key === "/") byId("search").focus();
    else return;
    event.preventDefault();
  }
}
