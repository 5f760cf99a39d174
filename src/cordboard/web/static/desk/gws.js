// The desk is a Web Services client like any other.
import { send } from "../shared/api.js";
import { badge, byId } from "../shared/dom.js";

const csrf = {};

export async function gws(method, path, body) {
  const response = await send(method, `/api/v2${path}`, body, csrf);
  const token = response.headers.get("X-CSRF-TOKEN");
  if (token) csrf["X-CSRF-TOKEN"] = token;
  return response.json();
}

export const operate = (item, operationName, more) =>
  gws("POST", `/me${item.path}`, { operationName, ...more });

// Calls `heard` with each notification, and with nothing when some may have been missed.
export async function listen(heard) {
  const post = (message) => gws("POST", "/notifications", [message]);
  for (;;) {
    try {
      const [{ clientId }] = await post({ channel: "/meta/handshake", version: "1.0" });
      await post({ channel: "/meta/subscribe", clientId, subscription: "/v2/me/*" });
      byId("connection").replaceChildren(badge("Live", "success"));
      heard();
      for (let isKnown = true; isKnown;) {
        const replies = await post({ channel: "/meta/connect", clientId });
        for (const { data } of replies) if (data) heard(data);
        isKnown = replies.at(-1).successful;
      }
    } catch {
      byId("connection").replaceChildren(badge("Reconnecting", "warning"));
    }
    await new Promise((resolve) => setTimeout(resolve, 1000));
  }
}
