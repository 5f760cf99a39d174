import { native } from "../shared/api.js";
import { byId, table } from "../shared/dom.js";
import { follow, paced } from "../shared/live.js";

const HEADINGS = ["Task", "Capture id", "Status", "Process", "Media", "Due"];

follow(
  paced(async () => {
    const { items } = await native("GET", "/me/tasks");
    const rows = items.map((task) => [
      ...[task.id, task.capture_id, task.status, task.process, task.media_type],
      task.due_at && new Date(task.due_at).toLocaleString(),
    ]);
    byId("own").replaceChildren(table(HEADINGS, rows, "You have no task in hand."));
  }),
);
