export async function get(path) {
  const response = await fetch(`/api/v1${path}`);
  if (response.status === 401) location.assign("/login");
  const body = await response.json();
  if (!response.ok) throw new Error(body.detail);
  return body;
}

// Calls `changed` on every task event, and `connected` as the stream comes and goes.
export function follow(eventTypes, changed, connected) {
  const source = new EventSource("/api/v1/events");
  for (const type of eventTypes) source.addEventListener(type, changed);
  source.onopen = () => connected(true);
  source.onerror = () => {
    connected(false);
    // The browser retries a broken connection by itself, but not an error answer.
    if (source.readyState === EventSource.CLOSED) {
      setTimeout(() => follow(eventTypes, changed, connected), 3000);
    }
  };
}
