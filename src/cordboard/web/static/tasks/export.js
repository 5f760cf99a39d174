import { IWD, query, send } from "../shared/api.js";
import { element } from "../shared/dom.js";
import { ask, field, fields, select } from "../shared/forms.js";

const FORMATS = [
  { value: "xlsx", label: "Excel workbook" },
  { value: "csv", label: "CSV" },
  { value: "xml", label: "XML" },
];
const MOST_IDS_IN_A_URL = 2000;

// `choice` is {include} or {exclude}, of the snapshot's tasks.
export function exportTasks(name, solution, snapshotId, choice) {
  async function download(format) {
    if (format === "xml") {
      const address = `${IWD}/gtl/tasks/${solution.dbid}/1/search?snapshot_id=${snapshotId}`;
      return send("POST", address, { content: choice }, { Accept: "application/xml,*/*" });
    }
    const ids = choice.include ?? choice.exclude;
    if (ids.length > MOST_IDS_IN_A_URL)
      throw new Error("Too many tasks were picked one by one. Use a filter.");
    const picked = { [choice.include ? "id" : "not_id"]: ids.join() };
    return send(
      "GET",
      `/api/v1/tasks/export?${query({ format, snapshot_id: snapshotId, ...picked })}`,
    );
  }
  return ask({
    title: `Export ${name}`,
    content: fields(field("Format", select("format", FORMATS), "With every attribute.")),
    confirm: "Download",
    async submit(form) {
      const href = URL.createObjectURL(await (await download(form.get("format"))).blob());
      element("a", { href, download: `tasks.${form.get("format")}` }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    },
  });
}
