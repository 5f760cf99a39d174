export const IWD = "/iwd_manager/api";

export const cookie = (name) => document.cookie.match(`(?:^|; )${name}=([^;]*)`)?.[1];

export class Refusal extends Error {}

let isLoggingOut = false;
const never = new Promise(() => {});

// From then on a refusal is no news, and must not lead the page elsewhere.
export const stopSending = () => (isLoggingOut = true);

// Gives the response, or throws the server's own explanation.
export async function send(method, address, body, headers = {}) {
  if (isLoggingOut) return never;
  const isRaw = body === undefined || body instanceof Blob;
  let response;
  try {
    response = await fetch(address, {
      method,
      headers: { "X-XSRF-TOKEN": cookie("XSRF-TOKEN"), ...headers },
      body: isRaw ? body : JSON.stringify(body),
    });
  } catch {
    throw new Refusal("The server cannot be reached.");
  }
  if (isLoggingOut) return never;
  if (response.ok) return response;
  if (response.status === 401) {
    const next = location.pathname + location.search;
    location.assign(`/login?${query({ reason: "sessionExpired", next })}`);
  }
  const problem = await response.json().catch(() => ({}));
  throw new Refusal(
    problem.detail ??
      problem.statusMessage ??
      problem[0]?.message ??
      `The server answered ${response.status}.`,
  );
}

const jsonOf = (response) => (response.status === 204 ? null : response.json());

export const native = (method, path, body) => send(method, `/api/v1${path}`, body).then(jsonOf);
export const iwd = (method, path, body) => send(method, IWD + path, body).then(jsonOf);

// Leaves out what is empty, and repeats the name for each item of an array.
export function query(values) {
  const pairs = Object.entries(values).flatMap(([name, value]) =>
    [value].flat().map((item) => [name, item]),
  );
  return new URLSearchParams(pairs.filter(([, value]) => (value ?? "") !== ""));
}
