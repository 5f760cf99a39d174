// One chat: its messages, the box to write in, and what follows its end.
import { callbackOffer } from "./callback";
import { button, icon, linked, make, saveAs } from "./dom";
import { messageForm, ratingForm } from "./forms";
import { options } from "./options";
import { type Answer, ask, type ChatEvent, type Ids, unsent, type Waiting } from "./server";
import { WaitWords } from "./wait";
import { language, say } from "./words";

const RETRY_MS = 2000;
const WAIT_MS = 4000;
const TYPING_REST_MS = 4000;

export class Chat {
  readonly log = make("div", {
    className: "log",
    role: "log",
    ariaLabel: say("messages"),
    tabIndex: 0,
  });
  readonly #status = make("p", { role: "status" });
  readonly #problem = make("p", { role: "alert" });
  readonly #text = make("textarea", {
    ariaLabel: say("message"),
    placeholder: say("write"),
    rows: 1,
    value: unsent(),
  });
  readonly #footer = make("div", {}, this.#writing());
  readonly #offer = make("div", { className: "instead" });
  readonly #sending = make("div", { className: "sending" });
  readonly parts = [
    this.log,
    this.#sending,
    this.#status,
    this.#offer,
    this.#problem,
    this.#footer,
  ];
  /** The indexes of what agents have said. */
  readonly answers: number[] = [];
  position = 1;
  hasEnded = false;
  isDropped = false;
  readonly #agents = new Set<number>();
  readonly #transcript: string[] = [];
  #wasJoined = false;
  #waitIs = "";
  #isSnoozed = false;
  #isUnstaffed = false;
  #hasLeftWord = false;
  #name = "";
  /** What the customer has said since an agent last did. */
  #unanswered: string[] = [];
  readonly #onTheirWay: { text: string }[] = [];
  #turn: Promise<unknown> = Promise.resolve();
  #rest?: ReturnType<typeof setTimeout>;

  constructor(
    readonly ids: Ids,
    readonly changed: () => void,
    readonly startAgain: () => void,
  ) {
    this.#follow();
    this.#followWait();
  }

  /** In turn, so that messages arrive in the order in which they were written. */
  act(path: string, fields?: Record<string, string | Blob>): Promise<boolean> {
    const acting = this.#turn
      .then(() => ask(this.ids, path, fields))
      .then(
        () => "",
        (error) => error.message,
      );
    this.#turn = acting;
    return acting.then((cause) => {
      if (!path.endsWith("Typing")) this.#problem.textContent = cause;
      return !cause;
    });
  }

  async #follow(): Promise<void> {
    let wasBroken = false;
    while (!this.hasEnded && !this.isDropped) {
      try {
        const answer: Answer = await (
          await ask(this.ids, "/refresh", {
            transcriptPosition: String(this.position),
            waitSeconds: "15",
          })
        ).json();
        if (wasBroken) this.#problem.textContent = "";
        wasBroken = false;
        const followsEnd = this.log.scrollHeight - this.log.scrollTop - this.log.clientHeight < 60;
        for (const event of answer.messages ?? [])
          if (event.index >= this.position) this.#draw(event);
        if (answer.chatEnded) this.#end();
        if (followsEnd) this.log.scrollTop = this.log.scrollHeight;
        this.changed();
      } catch (error) {
        wasBroken = true;
        this.#problem.textContent = (error as Error).message;
      }
      await new Promise((resolve) => setTimeout(resolve, wasBroken ? RETRY_MS : 100));
    }
  }

  async #followWait(): Promise<void> {
    const words = new WaitWords();
    while (!this.hasEnded && !this.isDropped) {
      const wait: Waiting | null = this.#agents.size
        ? null
        : await ask(this.ids, "/wait").then(
            (response) => response.json(),
            () => null,
          );
      if (wait && !this.#agents.size && !this.hasEnded) {
        this.#waitIs = wait.place
          ? `${say("place", String(wait.place))} ${words.of(wait.ewt)}`
          : "";
        this.#isSnoozed = wait.snoozed;
        // An asynchronous chat is a message already.
        const isUnstaffed = !wait.staffed && options.async !== "true";
        const isNews = isUnstaffed !== this.#isUnstaffed || !this.#offer.firstChild;
        this.#isUnstaffed = isUnstaffed;
        this.#showWaiting();
        if (isNews && !this.#offer.querySelector("form")) this.#offerOtherWays(wait.callback);
      }
      await new Promise((resolve) => setTimeout(resolve, WAIT_MS));
    }
  }

  /** A screen reader says it again whenever it is set. */
  #showWaiting(): void {
    const usual = `${say(this.#wasJoined ? "transferring" : "waiting")} ${this.#waitIs}`.trim();
    const text = this.#isSnoozed ? say("snoozed") : this.#isUnstaffed ? say("nobody") : usual;
    if (this.#status.textContent !== text) this.#status.textContent = text;
  }

  #offerOtherWays(callback: string | null): void {
    const show = (form?: Node) => this.#offer.replaceChildren(...(form ? [form] : links));
    const done = () => {
      this.#hasLeftWord = true;
      if (!this.#agents.size) this.act("/disconnect", { leftWord: "true" });
    };
    const known = () => ({ name: this.#name, text: this.#unanswered.join("\n") });
    const write = () => {
      show(messageForm(null, known(), done));
      this.#offer.querySelector("input")?.focus();
    };
    const links: Node[] = [
      ...(this.#isUnstaffed ? [button(say("offerMessage"), write, "link offer")] : []),
      ...(callback ? [callbackOffer(callback, true, show, done, known)] : []),
    ];
    show();
  }

  #withdrawOffer(): void {
    this.#waitIs = "";
    this.#isSnoozed = this.#isUnstaffed = false;
    if (!this.#hasLeftWord) this.#offer.replaceChildren();
  }

  #draw({ index, type, from, text = "", utcTime, userData }: ChatEvent): void {
    this.position = index + 1;
    const [isOwn, name] = [from.type === "Client", from.nickname];
    if (isOwn) this.#name = name;
    const isAgent = from.type === "Agent";
    if (isAgent && type === "ParticipantJoined") this.#agents.add(from.participantId);
    if (isAgent && type === "ParticipantLeft") this.#agents.delete(from.participantId);
    this.#wasJoined ||= this.#agents.size > 0;
    if (this.#agents.size) this.#withdrawOffer();
    if (!this.#agents.size) this.#showWaiting();
    else if (!isOwn) this.#status.textContent = type === "TypingStarted" ? say("typing", name) : "";
    const note = {
      ParticipantJoined: isAgent && say("joined", name),
      ParticipantLeft: isAgent && say("left", name),
      IdleAlert: text,
      IdleClose: text,
    }[type];
    if (note) this.log.append(make("p", {}, note));
    if (!["Message", "PushUrl", "FileUploaded"].includes(type)) return;
    const download = () =>
      ask(this.ids, `/file/${userData?.["file-id"]}/download`).then(
        async (response) => saveAs(text, await response.blob()),
        (error) => this.#problem.replaceChildren(error.message),
      );
    const content = type === "FileUploaded" ? [button(text, download, "link")] : linked(text);
    this.log.append(
      make("div", { className: isOwn ? "said own" : "said" }, make("small", {}, name), ...content),
    );
    this.#transcript.push(`${new Date(utcTime).toLocaleString(language)}  ${name}: ${text}\n`);
    if (!isOwn) this.answers.push(index);
    if (isAgent) this.#unanswered = [];
    else if (isOwn && type === "Message") this.#unanswered.push(text);
  }

  /** It is on show until the server has it. A text that does not get there returns to the box. */
  async #deliver(content: string | File): Promise<void> {
    const isText = typeof content === "string";
    const shown = make("p", {}, say("sending", isText ? content : content.name));
    const own = { text: isText ? content : "" };
    const warn = (event: Event) => event.preventDefault();
    if (!isText) addEventListener("beforeunload", warn);
    this.#sending.append(shown);
    this.#onTheirWay.push(own);
    this.#keepUnsent();
    const hasArrived = await (isText
      ? this.act("/send", { message: content })
      : this.act("/file", { file: content }));
    removeEventListener("beforeunload", warn);
    shown.remove();
    this.#onTheirWay.splice(this.#onTheirWay.indexOf(own), 1);
    if (!hasArrived) this.#text.value = `${own.text}\n${this.#text.value}`.trim();
    this.#keepUnsent();
  }

  #keepUnsent(): void {
    const texts = [...this.#onTheirWay.map((each) => each.text), this.#text.value];
    unsent(this.hasEnded ? "" : texts.filter(Boolean).join("\n"));
  }

  #end(): void {
    this.hasEnded = true;
    this.#keepUnsent();
    if (this.#footer.matches(":focus-within")) this.log.focus();
    this.#withdrawOffer();
    this.#status.textContent = say("ended");
    const save = () =>
      saveAs("chat.txt", new Blob(this.#transcript, { type: "text/plain;charset=utf-8" }));
    this.#footer.replaceChildren(
      this.#wasJoined ? ratingForm(this.ids) : "",
      make(
        "div",
        { className: "row after" },
        button(say("transcript"), save, "link"),
        button(say("again"), this.startAgain, "link"),
      ),
    );
  }

  #writing(): HTMLFormElement {
    const text = this.#text;
    const picker = make("input", { type: "file", hidden: true });
    const attach = make(
      "button",
      {
        type: "button",
        className: "round",
        ariaLabel: say("attach"),
        title: say("attach"),
        onclick: () => picker.click(),
      },
      icon("file"),
    );
    const form = make(
      "form",
      { className: "row" },
      text,
      picker,
      attach,
      make("button", { className: "round filled", ariaLabel: say("send") }, icon("send")),
    );
    const stopTyping = () => {
      clearTimeout(this.#rest);
      this.#rest = undefined;
    };
    form.onsubmit = (event) => {
      event.preventDefault();
      const message = text.value.trim();
      text.value = "";
      stopTyping();
      this.log.scrollTop = this.log.scrollHeight;
      if (message) this.#deliver(message);
    };
    text.onkeydown = (event) => {
      if (event.key !== "Enter" || event.shiftKey || event.isComposing) return;
      event.preventDefault();
      form.requestSubmit();
    };
    text.oninput = () => {
      this.#keepUnsent();
      if (!this.#rest) this.act("/startTyping");
      clearTimeout(this.#rest);
      this.#rest = setTimeout(() => {
        stopTyping();
        this.act("/stopTyping");
      }, TYPING_REST_MS);
    };
    picker.onchange = () => {
      for (const file of picker.files ?? []) this.#deliver(file);
      picker.value = "";
    };
    return form;
  }
}
