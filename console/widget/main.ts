// The chat widget: <script src="https://HOST/static/widget.js" data-service="NAME"></script>
import { bookedCall, callbackOffer } from "./callback";
import { Chat } from "./chat";
import { button, icon, make } from "./dom";
import { messageForm, startForm } from "./forms";
import { options } from "./options";
import { type Opening, recall, remember, request, STORED } from "./server";
import styles from "./widget.css?inline";
import { language, say } from "./words";

const ENDED_KEPT_MS = 300_000;

let chat: Chat | undefined;

const host = document.createElement("cordboard-chat");
const badge = make("span", { className: "badge" });
const launcher = make(
  "button",
  { className: "launcher filled", onclick: () => toggle(true) },
  icon("chat"),
  say("title"),
  badge,
);
const end = button(say("end"), () => {
  chat?.log.focus(); // The button is about to go.
  chat?.act("/disconnect");
});
const hide = make(
  "button",
  { className: "round", ariaLabel: say("hide"), onclick: () => toggle(false) },
  icon("hide"),
);
const body = make("div", { className: "body" });
const panel = make(
  "section",
  { ariaLabel: say("title"), hidden: true },
  make("div", { className: "head filled" }, make("h2", {}, say("title")), end, hide),
  body,
);

async function toggle(isOpen: boolean): Promise<void> {
  panel.hidden = !isOpen;
  remember({ isOpen });
  update();
  if (!isOpen) return launcher.focus();
  if (chat) chat.log.scrollTop = chat.log.scrollHeight;
  else if (!body.querySelector("input")) await welcome();
  focusFirst();
}

const focusFirst = () =>
  (body.querySelector<HTMLElement>("input:not([hidden]), textarea, button") ?? hide).focus();

async function welcome(): Promise<void> {
  try {
    const opening: Opening = await (await request("/opening")).json();
    if (chat) return;
    const form = startForm(opening, (ids) => {
      remember({ ids, seen: 0, endedAt: undefined });
      resume();
      focusFirst();
    });
    const first = opening.open && opening.staffed ? form : messageForm(opening.opensAt);
    const show = (other: Node = first) => body.replaceChildren(other);
    if (opening.callback) first.append(callbackOffer(opening.callback, opening.open, show));
    first.prepend(...bookedCall());
    show();
  } catch (error) {
    body.replaceChildren(
      make(
        "div",
        { className: "questions" },
        make("p", { role: "alert" }, (error as Error).message),
        button(say("retry"), welcome, "filled"),
      ),
    );
  }
}

/** Takes up the chat that this or another tab has begun. */
function resume(): void {
  const { ids } = recall();
  if (ids && ids.chatId !== chat?.ids.chatId) {
    if (chat) chat.isDropped = true;
    chat = new Chat(ids, update, startAgain);
    body.replaceChildren(...chat.parts);
  }
  update();
}

function startAgain(): void {
  if (recall().ids?.chatId === chat?.ids.chatId) remember({ ids: undefined });
  chat = undefined;
  body.replaceChildren();
  toggle(true);
}

function update(): void {
  const { seen = 0, ids, endedAt } = recall();
  const isOnShow = !panel.hidden && !document.hidden;
  if (chat && isOnShow && chat.position - 1 > seen) remember({ seen: chat.position - 1 });
  // An ended chat is forgotten soon after it has been seen, as the browser's next user may be another.
  if (chat?.hasEnded && ids?.chatId === chat.ids.chatId) {
    if (isOnShow && !endedAt) remember({ endedAt: Date.now() });
    if (panel.hidden && !chat.answers.some((index) => index > seen)) remember({ ids: undefined });
  }
  const unread = isOnShow ? 0 : (chat?.answers.filter((index) => index > seen).length ?? 0);
  badge.textContent = unread ? String(unread) : "";
  launcher.ariaLabel = unread ? `${say("title")}, ${say("unread", String(unread))}` : null;
  launcher.hidden = !panel.hidden;
  end.hidden = !chat || chat.hasEnded;
}

/** The site's colour, and black or white, whichever reads better on it. */
function colours(): string {
  const colour = options.colour ?? options.color;
  const canvas = colour && CSS.supports("color", colour) && make("canvas").getContext("2d");
  if (!canvas) return "";
  canvas.fillStyle = colour;
  canvas.fillRect(0, 0, 1, 1);
  const [red = 0, green = 0, blue = 0] = canvas.getImageData(0, 0, 1, 1).data;
  const light =
    0.2126 * (red / 255) ** 2.2 + 0.7152 * (green / 255) ** 2.2 + 0.0722 * (blue / 255) ** 2.2;
  return `.widget { --colour: rgb(${red} ${green} ${blue}); --on-colour: ${light > 0.18 ? "#000" : "#fff"} }`;
}

const root = host.attachShadow({ mode: "open" });
const sheet = new CSSStyleSheet(); // A site's policy may forbid <style>, but not this.
sheet.replaceSync(styles + colours());
root.adoptedStyleSheets = [sheet];
root.append(make("div", { className: "widget", lang: language }, launcher, panel));
panel.onkeydown = (event) => {
  event.stopPropagation(); // The site's own shortcuts cannot tell that someone is typing here.
  if (event.key === "Escape") toggle(false);
};
addEventListener("storage", (event) => event.key === STORED && resume());
document.addEventListener("visibilitychange", update);
if (Date.now() - (recall().endedAt ?? Infinity) > ENDED_KEPT_MS) remember({ ids: undefined });
panel.hidden = !(recall().ids && recall().isOpen);
resume();
if (document.body) document.body.append(host);
else addEventListener("DOMContentLoaded", () => document.body.append(host));
