import { native, query } from "../shared/api.js";
import { byId, element } from "../shared/dom.js";
import { ask } from "../shared/forms.js";
import { journeyView } from "../shared/journey.js";

const { id, tenant } = byId("customer").dataset;
const who = { customer_id: id, tenant };

byId("erase")?.addEventListener("click", async () => {
  const isDone = await ask({
    title: `Erase customer ${id}`,
    confirm: "Erase for good",
    content: element(
      "p",
      "Their profile, journey, chats, mail, files and task data go, and their open tasks are canceled. This cannot be undone.",
    ),
    submit: () => native("POST", "/erasures", who),
  });
  if (isDone) location.reload();
});
byId("customer").append(
  journeyView(await native("GET", `/journey?${query(who)}`), { hasLinks: true }),
);
