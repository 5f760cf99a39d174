// Asking to be called, now or in a free slot.
import { button, make } from "./dom";
import { field, form, inWords, type Known, nameField, PAGE } from "./forms";
import { callbackUrl } from "./options";
import { recall, remember } from "./server";
import { language, say } from "./words";

const HOUR_MS = 3_600_000;

async function call(url: string, options: RequestInit = {}) {
  const response = await fetch(url, { ...options, credentials: "omit" }).catch(() => null);
  if (!response) throw new Error(say("unreachable"));
  const answer = await response.json().catch(() => ({}));
  if (response.ok) return answer;
  if (String(answer.message).includes("_customer_number")) throw new Error(say("badNumber"));
  throw new Error(say(response.status === 400 ? "slotGone" : "failed"));
}

/** By day: quarters of an hour at first and then hours, so that the list stays short. */
async function fillTimes(times: HTMLSelectElement, url: string, canBeNow: boolean): Promise<void> {
  const free = Object.keys(await call(`${url}/availability?max-time-slots=1000`));
  const days = new Map<string, HTMLOptGroupElement>();
  let last = 0;
  for (const value of free) {
    const at = new Date(value);
    const ahead = +at - Date.parse(free[0] ?? "");
    if (+at - last < (ahead < 4 * HOUR_MS ? HOUR_MS / 4 : HOUR_MS) || ahead > 96 * HOUR_MS)
      continue;
    last = +at;
    const label = at.toLocaleDateString(language, {
      weekday: "long",
      day: "numeric",
      month: "long",
    });
    if (!days.has(label)) days.set(label, make("optgroup", { label }));
    days
      .get(label)
      ?.append(
        make(
          "option",
          { value },
          at.toLocaleString(language, { weekday: "short", hour: "numeric", minute: "2-digit" }),
        ),
      );
  }
  times.replaceChildren(
    ...(canBeNow ? [make("option", { value: "" }, say("soon"))] : []),
    ...days.values(),
  );
}

/** So that a customer who comes back does not book again. */
export function bookedCall(): Node[] {
  const { callAt } = recall();
  const isAhead = callAt && Date.parse(callAt) > Date.now();
  return isAhead ? [make("p", { role: "status" }, say("callAt", inWords(callAt)))] : [];
}

/** A link to the form. `show` is given the form, or nothing to go back. */
export function callbackOffer(
  service: string,
  canBeNow: boolean,
  show: (form?: Node) => void,
  booked?: () => void,
  known?: () => Known,
): HTMLButtonElement {
  const url = callbackUrl(service);
  const times = make("select", { name: "_desired_time" });
  const fill = () => fillTimes(times, url, canBeNow).catch(() => undefined);
  async function book({ nickname = "", ...values }: Record<string, string>) {
    const body = new URLSearchParams({
      ...values,
      Nickname: nickname,
      "userData[Page]": PAGE["userData[Page]"],
    });
    const { text = "" } = known?.() ?? {};
    if (text) body.set("userData[Text]", text.slice(0, 4000));
    await call(url, { method: "POST", body }).catch((error) => {
      if (error.message === say("slotGone"))
        fill().then(() => {
          times.selectedIndex = Number(canBeNow); // They asked for a time, and not for now.
        });
      throw error;
    });
    const words = values._desired_time
      ? say("callAt", inWords(values._desired_time))
      : say("callSoon");
    made.replaceChildren(make("p", { role: "status" }, words));
    remember({ callAt: values._desired_time });
    booked?.();
  }
  const number = make("input", {
    name: "_customer_number",
    type: "tel",
    autocomplete: "tel",
    required: true,
  });
  const made = form("book", book, nameField(), field("phone", number), field("when", times));
  made.append(button(say("back"), () => show(), "link"));
  return button(
    say("offer"),
    async () => {
      await fill();
      show(made);
      const name = made.querySelector("input") as HTMLInputElement;
      name.value ||= known?.().name ?? "";
      name.focus();
    },
    "link offer",
  );
}
