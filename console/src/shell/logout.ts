// Ending the login, in every tab of this browser.
import { useEffect } from "react";
import { api, leaveForLogin, ok, whenLoginEnds } from "@/api/client";

type Step = { reason: string; stage: "begun" | "failed" | "done" };

const ACTIVE_AT = "cordboard active at";

const others = new BroadcastChannel("cordboard logout");
others.onmessage = ({ data }) => follow(data);

export async function logOut(reason = "loggedOut"): Promise<void> {
  announce({ reason, stage: "begun" });
  await ok(api.DELETE("/api/v1/session")).catch((error) => {
    announce({ reason, stage: "failed" });
    throw error;
  });
  announce({ reason, stage: "done" });
}

function announce(step: Step): void {
  others.postMessage(step);
  follow(step);
}

function follow({ reason, stage }: Step): void {
  // Another request's 401 can overtake the logout's own answer, and means the same.
  if (stage === "begun") whenLoginEnds(() => announce({ reason, stage: "done" }));
  else if (stage === "failed") whenLoginEnds();
  else {
    for (const key of Object.keys(localStorage))
      if (key.startsWith("cordboard draft")) localStorage.removeItem(key);
    leaveForLogin({ reason });
  }
}

export const noteActivity = () => localStorage.setItem(ACTIVE_AT, String(Date.now()));

/** Our own polling keeps a login alive, so it is ended here once nobody has touched any tab. */
export function useIdleLogout(idleS: number): void {
  useEffect(() => {
    const isIdle = () => Date.now() - Number(localStorage.getItem(ACTIVE_AT)) > idleS * 1000;
    const timer = setInterval(
      () => isIdle() && logOut("sessionExpired").catch(() => undefined),
      5000,
    );
    const ending = new AbortController();
    for (const name of ["pointerdown", "keydown"])
      addEventListener(name, noteActivity, { signal: ending.signal });
    noteActivity();
    return () => {
      clearInterval(timer);
      ending.abort();
    };
  }, [idleS]);
}
