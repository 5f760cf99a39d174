import { badge, byId } from "./dom.js";

// Calls `changed` with each task event, and with nothing when events may have been missed.
export function follow(changed) {
  const status = byId("connection");
  let source;

  function connect() {
    source?.close();
    // A browser has few connections to one server, so a hidden tab gives its own back.
    if (document.hidden) return;
    source = new EventSource("/api/v1/events");
    for (const type of status.dataset.events.split(" ")) {
      source.addEventListener(type, (event) => changed(JSON.parse(event.data)));
    }
    source.onopen = () => {
      status.replaceChildren(badge("Live", "success"));
      changed();
    };
    source.onerror = () => {
      status.replaceChildren(badge("Reconnecting", "warning"));
      // The browser retries a broken connection by itself, but not an error answer.
      if (source.readyState === EventSource.CLOSED) setTimeout(connect, 3000);
    };
  }

  document.addEventListener("visibilitychange", connect);
  connect();
}

// A burst of calls costs one run of `load`, and a slow server is given time to breathe.
export function paced(load, leastPauseMs = 700) {
  let isWanted = false;
  let isRunning = false;
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    try {
      while (isWanted) {
        isWanted = false;
        const began = performance.now();
        await load();
        const pause = Math.max(leastPauseMs, (leastPauseMs / 140) * (performance.now() - began));
        await new Promise((resolve) => setTimeout(resolve, pause));
      }
    } finally {
      isRunning = false;
    }
  };
}
