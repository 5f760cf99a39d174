import { useEffect, useEffectEvent } from "react";
import { createStore } from "@/ui/store";
import { address, api, ok, refresh, sleep } from "./client";

/** The streams that are broken now. */
export const broken = createStore<string[]>([]);

const RETRY_MS = 2000;
const SILENCE_MS = 45_000; // The server says something at least every 30 s.

/** Calls `heard` with the data of each server-sent event, and with nothing when some may be missed. */
export function useStream(path: string, heard: (data?: unknown) => void, isWanted = true): void {
  const hear = useEffectEvent(heard);
  useEffect(() => {
    if (!isWanted) return;
    const ending = new AbortController();
    const mark = (isBroken: boolean) =>
      broken.set([...broken.get().filter((each) => each !== path), ...(isBroken ? [path] : [])]);
    (async () => {
      while (!ending.signal.aborted) {
        await read(path, ending.signal, hear, () => mark(false)).catch(() => undefined);
        if (ending.signal.aborted) return;
        mark(true);
        await sleep(RETRY_MS);
      }
    })();
    return () => {
      ending.abort();
      mark(false);
    };
  }, [path, isWanted]);
}

async function read(
  path: string,
  signal: AbortSignal,
  hear: (data?: unknown) => void,
  opened: () => void,
) {
  const stalled = new AbortController();
  const response = await fetch(address(path), {
    signal: AbortSignal.any([signal, stalled.signal]),
  });
  if (response.status === 401) await ok(api.GET("/api/v1/me")); // which leads to the login
  if (!response.ok) return;
  opened();
  hear();
  let watch = setTimeout(() => stalled.abort(), SILENCE_MS);
  for await (const line of linesOf(response)) {
    clearTimeout(watch);
    watch = setTimeout(() => stalled.abort(), SILENCE_MS);
    if (line.startsWith("data:")) hear(JSON.parse(line.slice(5)));
  }
  clearTimeout(watch);
}

export async function* linesOf(response: Response): AsyncGenerator<string> {
  const reader = response.body?.pipeThrough(new TextDecoderStream()).getReader();
  let rest = "";
  for (let part = await reader?.read(); part && !part.done; part = await reader?.read()) {
    const lines = (rest + part.value).split("\n");
    rest = lines.pop() ?? "";
    yield* lines;
  }
}

/** A burst of calls costs one refresh of these queries, and a slow server is given time. */
export function paced(leastPauseMs: number, ...keys: string[]): () => Promise<void> {
  let isWanted = false;
  let isRunning = false;
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    while (isWanted) {
      isWanted = false;
      const began = performance.now();
      await refresh(...keys);
      const pause = leastPauseMs * Math.max(1, (performance.now() - began) / 140);
      if (pause) await sleep(pause);
    }
    isRunning = false;
  };
}
