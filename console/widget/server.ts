// The public chat API, and the chat that this browser has open there.
import { serviceUrl } from "./options";
import { type Key, say } from "./words";

export type Ids = { chatId: string; userId: string; secureKey: string; alias: string };
export type ChatEvent = {
  index: number;
  type: string;
  utcTime: number;
  text?: string;
  from: { type: string; nickname: string; participantId: number };
  userData?: Record<string, string>;
};
export type Wait = { place: number | null; ewt: number | null; callback: string | null };
export type Waiting = Wait & { staffed: boolean; snoozed: boolean };
export type Opening = Wait & {
  open: boolean;
  opensAt: string | null;
  staffed: boolean;
  ask: ("name" | "email" | "subject")[];
};
export type Answer = Ids & { messages?: ChatEvent[]; chatEnded?: boolean };
type Fields = Record<string, string | Blob>;

export const STORED = `cordboard chat ${serviceUrl}`;
const REFUSALS: Record<number, Key> = {
  201: "tooManyFiles",
  202: "fileTooLarge",
  203: "wrongFileType",
  204: "tooLong",
  261: "noAgentYet",
  264: "fileDeleted",
  364: "badAddress",
  381: "badAddress",
};

export async function request(path: string, fields?: Fields): Promise<Response> {
  const body = fields && new FormData();
  for (const pair of Object.entries(fields ?? {})) body?.append(...(pair as [string, string]));
  const response = await fetch(serviceUrl + path, {
    method: body ? "POST" : "GET",
    body,
    credentials: "omit",
  }).catch(() => null);
  if (!response) throw new Error(say("unreachable"));
  if (response.headers.has("Content-Disposition")) return response;
  const answer = await response
    .clone()
    .json()
    .catch(() => ({}));
  if (answer.statusCode === 0 || (answer.chatEnded && path.endsWith("/refresh"))) return response;
  const { code, advice = "" } = answer.errors?.[0] ?? {};
  const detail = code === 202 ? (advice / 1e6).toLocaleString() : String(advice);
  throw new Error(
    REFUSALS[code] ? say(REFUSALS[code], detail) : say(answer.chatEnded ? "ended" : "failed"),
  );
}

export const ask = (ids: Ids, path: string, fields: Fields = {}) =>
  request(`/${ids.chatId}${path}`, { ...ids, ...fields });

/** What the tabs of one site share. `seen` is the index of the last event that was on show. */
export type Memory = {
  ids?: Ids;
  seen?: number;
  endedAt?: number;
  isOpen?: boolean;
  callAt?: string;
};

let memory: Memory = {}; // Without storage, a chat does not survive a change of page.

export function recall(): Memory {
  try {
    memory = JSON.parse(localStorage.getItem(STORED) ?? "null") ?? memory;
  } catch {}
  return memory;
}

export function remember(changes: Memory): void {
  memory = { ...recall(), ...changes };
  try {
    localStorage.setItem(STORED, JSON.stringify(memory));
  } catch {}
}

/** What this tab has written and not got to the server. It outlasts a reload. */
export function unsent(text?: string): string {
  try {
    if (text !== undefined) sessionStorage.setItem(STORED, text);
    return sessionStorage.getItem(STORED) ?? "";
  } catch {
    return "";
  }
}
