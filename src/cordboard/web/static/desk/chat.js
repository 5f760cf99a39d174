import { element } from "../shared/dom.js";
import { checkbox } from "../shared/forms.js";
import { attempt, fileButton, upload } from "./controls.js";
import { operate } from "./gws.js";
import { chatLine } from "./transcript.js";

const TYPING_REST_MS = 4000;

export class ChatView {
  position = 1;
  #log = element("div.chat-log", { role: "log", ariaLabel: "Messages", tabIndex: 0 });
  #typing = element("p.typing");
  #text = element("textarea.form-control", {
    rows: 2,
    ariaLabel: "Message",
    placeholder: "Write, then Enter",
  });
  #whisper = checkbox("Agents only", "whisper", false);
  #form;
  #rest;

  constructor(item) {
    this.item = item;
    const attach = fileButton("Send a file", (file) => upload(`/tasks/${item.id}`, file));
    const send = element("button.btn.btn-sm.btn-primary.ms-auto", "Send");
    this.#form = element(
      "form.composer",
      this.#text,
      element("div.row-of", attach, this.#whisper, send),
    );
    this.#form.onsubmit = (event) => (event.preventDefault(), this.#send());
    this.#text.oninput = () => this.#noteTyping();
    this.#text.onkeydown = (event) => {
      if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
      event.preventDefault();
      this.#send();
    };
    this.node = element("div.conversation", this.#log, this.#typing, this.#form);
  }

  // Gives the number of new things that others have said.
  show({ chat }) {
    const events = chat.events.filter(({ index }) => index >= this.position);
    const log = this.#log;
    const wasAtEnd = log.scrollHeight - log.scrollTop - log.clientHeight < 60;
    for (const event of events) {
      this.position = event.index + 1;
      log.append(chatLine(this.item.id, event) ?? "");
      if (event.party !== "customer" || event.kind === "notice") continue;
      const preview = event.text ? `: ${event.text}` : "…";
      this.#typing.textContent =
        event.kind === "typing_started" ? `${event.nickname} is typing${preview}` : "";
    }
    if (chat.ended_at) this.#typing.textContent = "The chat has ended.";
    this.#form.hidden = Boolean(chat.ended_at);
    if (wasAtEnd) log.scrollTop = log.scrollHeight;
    return events.filter(
      ({ party, kind }) => party === "customer" && /^(message|file_up)/.test(kind),
    ).length;
  }

  focus() {
    this.#log.scrollTop = this.#log.scrollHeight;
    this.#text.focus();
  }

  get #isWhisper() {
    return this.#whisper.firstChild.checked;
  }

  #send = attempt(async () => {
    const text = this.#text.value.trim();
    if (!text) return;
    this.#text.value = "";
    clearTimeout(this.#rest);
    this.#rest = undefined;
    try {
      await operate(this.item, this.#isWhisper ? "SendToAgents" : "SendMessage", { text });
    } catch (error) {
      this.#text.value = `${text} ${this.#text.value}`.trim();
      throw error;
    }
  });

  #noteTyping() {
    if (this.#isWhisper) return;
    const tell = (operation) => operate(this.item, operation).catch(() => {});
    if (!this.#rest) tell("SendStartTypingNotification");
    clearTimeout(this.#rest);
    this.#rest = setTimeout(() => {
      this.#rest = undefined;
      tell("SendStopTypingNotification");
    }, TYPING_REST_MS);
  }
}
