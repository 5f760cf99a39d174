// One piece of work in hand: its tab, its facts, its conversation, and the ways to end it.
import { native } from "../shared/api.js";
import { badge, button, element, redraw } from "../shared/dom.js";
import { ask, field, fields, input, select } from "../shared/forms.js";
import { journeyView } from "../shared/journey.js";
import { withLocalTimes, zoneName } from "../shared/settings.js";
import { ChatView } from "./chat.js";
import { attempt } from "./controls.js";
import { operate } from "./gws.js";
import { MailView } from "./mail.js";

const KINDS = { chats: "Chat", emails: "Email", workitems: "Task" };

export const kindOf = (item) => KINDS[item.path.split("/")[1]];

export function titleOf(item) {
  const { Nickname, Subject, RStrategyName } = item.userData;
  return `${kindOf(item)} ${item.id.length > 10 ? `…${item.id.slice(-4)}` : item.id}: ${item.subject || Nickname || Subject || RStrategyName || ""}`.replace(
    /: $/,
    "",
  );
}

export class Panel {
  #unread = 0;
  #count = element("span");
  #facts = element("dl.facts");
  #journey = element("div");
  #actions = element("div.row-of.ms-auto");

  constructor(item, choices, onChosen) {
    this.item = item;
    this.choices = choices;
    const View = { Chat: ChatView, Email: MailView }[kindOf(item)];
    this.view = View && new View(item, choices.can_send_mail);
    this.tab = element(
      "button.work-tab",
      { type: "button", onclick: onChosen },
      element("span", titleOf(item)),
      this.#count,
    );
    this.node = element(
      "section.panel",
      { ariaLabel: titleOf(item), hidden: true },
      element("div.toolbar", element("h2.h6.m-0", titleOf(item)), this.#actions),
      element(
        "div.panel-body",
        this.view?.node,
        element("div.panel-facts", { tabIndex: 0 }, this.#facts, this.#journey),
      ),
    );
  }

  choose(isChosen) {
    const wasHidden = this.node.hidden;
    this.node.hidden = !isChosen;
    this.tab.ariaCurrent = isChosen ? "true" : null;
    if (!isChosen || !wasHidden) return;
    this.#showUnread(0);
    this.view?.focus();
  }

  async load(item = this.item, draft = this.draft) {
    const isChanged = `${item.capabilities}` !== `${this.item.capabilities}`;
    Object.assign(this, { item, draft });
    if (item.emailType === "Outbound") return this.view.show(null, item);
    if (isChanged || !this.#actions.firstChild) this.#showActions();
    const conversation = await native(
      "GET",
      `/tasks/${item.id}/conversation?position=${this.view?.position ?? 1}`,
    );
    const unread = this.view?.show(conversation, this.draft) ?? 0;
    if (this.node.hidden) this.#showUnread(this.#unread + unread);
    this.#showFacts(conversation.task);
    await this.#showJourney(conversation.task);
  }

  async #showJourney({ id, customer_id: customer, version }) {
    if (version === this.journeyVersion) return;
    const journey = customer && (await native("GET", `/tasks/${id}/journey`));
    this.journeyVersion = version;
    redraw(this.#journey, ...(journey ? [journeyView(journey, { current: id })] : []));
  }

  #showUnread(count) {
    this.#unread = count;
    redraw(this.#count, ...(count ? [badge(`${count} new`, "primary")] : []));
  }

  #showFacts(task) {
    const due = task.due_at && `${withLocalTimes(task.due_at)} (${zoneName()})`;
    const own = {
      Process: task.process,
      Priority: task.priority,
      Due: due,
      Customer: task.customer_id,
      "Capture id": task.capture_id,
    };
    const pairs = [...Object.entries(own), ...Object.entries(task.data)].filter(
      ([, value]) => value !== null,
    );
    const text = (value) => (typeof value === "string" ? value : JSON.stringify(value));
    redraw(
      this.#facts,
      ...pairs.flatMap(([name, value]) => [element("dt", name), element("dd", text(value))]),
    );
  }

  #showActions() {
    const can = (operation) => this.item.capabilities.includes(operation);
    const actions = [
      can("Consult") && button("Ask a colleague", () => this.#invite()),
      can("Transfer") && button("Transfer", () => this.#transfer()),
      can("Leave") &&
        !can("Complete") &&
        button(
          "Leave",
          attempt(() => operate(this.item, "Leave")),
        ),
      can("Complete") &&
        button("Complete", () => this.#complete(), { className: "btn btn-sm btn-primary" }),
    ];
    this.#actions.replaceChildren(...actions.filter(Boolean));
  }

  #invite() {
    const ways = [
      { value: "Consult", label: "Unseen by the customer" },
      { value: "Invite", label: "In the chat" },
    ];
    return ask({
      title: "Ask a colleague",
      confirm: "Ask",
      content: fields(
        field("Agent", select("agent", this.choices.agents)),
        field("How", select("way", ways)),
      ),
      submit: (form) =>
        operate(this.item, form.get("way"), { targetPath: `/users/${form.get("agent")}` }),
    });
  }

  #transfer() {
    const optional = (names, label) => [{ value: "", label }, ...names];
    return ask({
      title: `Transfer task ${this.item.id}`,
      confirm: "Transfer",
      content: fields(
        field("Agent", select("agent", optional(this.choices.agents, "Anyone"), "")),
        field("Process", select("process", optional(this.choices.processes, "The same"), "")),
      ),
      submit: (form) =>
        native("POST", `/tasks/${this.item.id}/transfer`, {
          agent: form.get("agent") || null,
          process: form.get("process") || null,
        }),
    });
  }

  #complete() {
    const { dispositions } = this.choices;
    const control = dispositions.length
      ? select("disposition", [{ value: "", label: "Choose one" }, ...dispositions], "", {
          required: true,
        })
      : input("disposition");
    return ask({
      title: `Complete task ${this.item.id}`,
      confirm: "Complete",
      content: [
        this.draft && element("p", "Your reply has not been sent."),
        fields(field("Disposition", control)),
      ].filter(Boolean),
      submit: (form) =>
        native("POST", `/tasks/${this.item.id}/complete`, {
          disposition: form.get("disposition") || null,
        }),
    });
  }
}
