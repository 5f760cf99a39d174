import { QueryClient } from "@tanstack/react-query";
import createClient from "openapi-fetch";
import { t } from "@/i18n";
import type { components, paths } from "./schema";

export type Schema = components["schemas"];
export type Task = Schema["Task"];

const given = document.documentElement.dataset.base ?? "";
/** The prefix under which a proxy publishes us. The development server leaves its mark unfilled. */
export const BASE = given.startsWith("/") ? given : "";

const NEW_COOKIE_MS = 1000;

export const api = createClient<paths>({ baseUrl: BASE, fetch: reach });

export class Refusal extends Error {
  constructor(
    message: string,
    readonly status: number,
    readonly needsCode = false,
  ) {
    super(message);
  }
}

export const queries = new QueryClient({
  defaultOptions: {
    queries: {
      networkMode: "always",
      retry: (failures, error) => failures < 2 && !isRefusal(error),
    },
    mutations: { networkMode: "always" },
  },
});

export function isRefusal(error: unknown): error is Refusal {
  return error instanceof Refusal && error.status > 0 && error.status < 500;
}

/** The answer's body. A refusal is thrown, with the server's words. */
export async function ok<Body>(
  call: Promise<{ data?: Body; error?: unknown; response: Response }>,
): Promise<Body> {
  const { data, error, response } = await call;
  if (!response.ok) refuse(response, error);
  return data as Body;
}

/** For a link or a download. Empty values are left out. */
export function address(path: string, query: Query = {}): string {
  return `${BASE}/api/v1${path}${queryString(query)}`;
}

type Query = Record<string, string | number | boolean | string[] | null | undefined>;

export function queryString(query: Query): string {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    [value ?? ""].flat().flatMap((each) => (each === "" ? [] : [[name, String(each)]])),
  );
  return pairs.length ? `?${new URLSearchParams(pairs)}` : "";
}

/** For a call whose body or answer is a file. */
export async function transfer(path: string, query: Query, file?: Blob): Promise<Response> {
  const response = await reach(
    new Request(address(path, query), { method: file ? "POST" : "GET", body: file }),
  );
  if (!response.ok) refuse(response, await response.json().catch(() => null));
  return response;
}

export function ofTask(task_id: string) {
  return { params: { path: { task_id } } };
}

export function refresh(...keys: string[]): Promise<unknown> {
  return Promise.all(keys.map((key) => refreshGroup([key])));
}

async function refreshGroup(queryKey: string[]): Promise<void> {
  // The library joins a first load that is under way, though it may have missed the change.
  const loading = queries
    .getQueryCache()
    .findAll({ queryKey, fetchStatus: "fetching", predicate: (each) => !each.state.data });
  await queries.invalidateQueries({ queryKey });
  await queries.invalidateQueries({ predicate: (each) => loading.includes(each) });
}

let isLeaving = false;

export function leaveForLogin(query: Query): void {
  if (isLeaving) return;
  isLeaving = true;
  location.assign(`${BASE}/login${queryString(query)}`);
}

export const hasLeft = () => isLeaving;

const askForLogin = () =>
  leaveForLogin({
    next: location.pathname.slice(BASE.length) + location.search,
    reason: "loginEnded",
  });
let onLoginEnded = askForLogin;

/** Sets what a 401 leads to. With nothing given, that is the login page and then this one again. */
export function whenLoginEnds(action = askForLogin): void {
  onLoginEnded = action;
}

export const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));

async function reach(request: Request): Promise<Response> {
  const response = await send(request.clone());
  if (!lacksLogin(response)) return response;
  // A new password or second factor replaces the cookie, and this may have gone with the old one.
  await sleep(NEW_COOKIE_MS);
  return send(request);
}

const lacksLogin = (response: Response) =>
  response.status === 401 && location.pathname !== `${BASE}/login`;

function send(request: Request): Promise<Response> {
  return fetch(request).catch(() => {
    throw new Refusal(t("The server cannot be reached."), 0);
  });
}

function refuse(response: Response, problem: unknown): never {
  if (lacksLogin(response)) onLoginEnded();
  const detail = (problem as Schema["Problem"] | null)?.detail;
  throw new Refusal(
    detail ?? t("The server answered {status}.", { status: response.status }),
    response.status,
    response.headers.has("Cordboard-Needs"),
  );
}
