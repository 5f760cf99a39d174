// What is asked before a chat, instead of one, and after it.
import { make } from "./dom";
import { options } from "./options";
import { ask, type Ids, type Opening, request } from "./server";
import { WaitWords } from "./wait";
import { type Key, language, say } from "./words";

/** What a customer has told us in a chat that nobody took. */
export type Known = { name: string; text: string };

export const PAGE = {
  "userData[Page]": location.origin + location.pathname,
  ...(options.async === "true" && { "userData[GCTI_Chat_AsyncMode]": "true" }),
};

export function form(
  confirm: Key,
  send: (values: Record<string, string>) => Promise<void>,
  ...children: Node[]
): HTMLFormElement {
  const problem = make("p", { role: "alert" });
  const submit = make("button", { className: "filled" }, say(confirm));
  const made = make("form", { className: "questions", tabIndex: -1 }, ...children, problem, submit);
  made.onsubmit = async (event) => {
    event.preventDefault();
    submit.disabled = true;
    const values = [...new FormData(made)].filter(([, value]) => value !== "");
    await send(Object.fromEntries(values) as Record<string, string>).catch((error) =>
      problem.replaceChildren(error.message),
    );
    submit.disabled = false;
    if (!submit.isConnected) made.focus(); // It now has only its thanks.
  };
  return made;
}

export const field = (label: Key, control: HTMLElement) => make("label", {}, say(label), control);
export const nameField = (value = "") =>
  field(
    "name",
    make("input", {
      name: "nickname",
      value,
      autocomplete: "name",
      required: true,
      maxLength: 100,
    }),
  );
const addressField = (name: string) =>
  field("email", make("input", { name, type: "email", autocomplete: "email", required: true }));

export const inWords = (moment: string) =>
  new Date(moment).toLocaleString(language, {
    weekday: "long",
    day: "numeric",
    month: "long",
    hour: "numeric",
    minute: "2-digit",
  });

export function startForm(opening: Opening, started: (ids: Ids) => void): HTMLFormElement {
  const fields = {
    name: nameField,
    email: () => addressField("emailAddress"),
    subject: () =>
      field("subject", make("input", { name: "subject", required: true, maxLength: 200 })),
  };
  async function start(values: Record<string, string>) {
    const { chatId, userId, secureKey, alias } = await (
      await request("", { nickname: say("visitor"), ...values, ...PAGE })
    ).json();
    started({ chatId, userId, secureKey, alias });
  }
  return form(
    "start",
    start,
    make(
      "p",
      {},
      say("greeting"),
      " ",
      (opening.ewt ?? 0) >= 60 ? new WaitWords().of(opening.ewt) : "",
    ),
    ...opening.ask.map((name) => fields[name]()),
  );
}

export function messageForm(
  opensAt: string | null,
  known?: Known,
  left?: () => void,
): HTMLFormElement {
  const when = opensAt && inWords(opensAt);
  async function leave(values: Record<string, string>) {
    await request("/message", { ...values, ...PAGE });
    made.replaceChildren(make("p", { role: "status" }, say("messageLeft")));
    left?.();
  }
  const intro = make(
    "p",
    {},
    `${when ? say("closed", when) : say("nobody")} ${say("leaveMessage")}`,
  );
  const made = form(
    "send",
    leave,
    intro,
    nameField(known?.name),
    addressField("fromAddress"),
    field(
      "message",
      make("textarea", { name: "text", value: known?.text ?? "", rows: 4, required: true }),
    ),
  );
  return made;
}

export function ratingForm(ids: Ids): HTMLFormElement {
  const stars = [1, 2, 3, 4, 5].map((stars) =>
    make("input", {
      type: "radio",
      name: "rating",
      value: String(stars),
      required: true,
      ariaLabel: say("stars", String(stars)),
    }),
  );
  async function rate(values: Record<string, string>) {
    await ask(ids, "/rate", values);
    made.replaceChildren(make("p", { role: "status" }, say("rated")));
  }
  const made = form(
    "rate",
    rate,
    make("fieldset", {}, make("legend", {}, say("howWasIt")), ...stars),
    field("comment", make("input", { name: "comment", maxLength: 2000 })),
  );
  return made;
}
