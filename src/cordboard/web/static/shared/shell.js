// What every page behind the login has: the theme, errors that nobody caught, and idle logout.
import { cookie, IWD, Refusal, send, stopSending } from "./api.js";
import { byId, notify } from "./dom.js";

byId("theme").onclick = () => {
  const { dataset } = document.documentElement;
  dataset.bsTheme = dataset.bsTheme === "dark" ? "light" : "dark";
  localStorage.setItem("theme", dataset.bsTheme);
};

// Tabs share the login, so none may go on showing customers' data without it.
const otherTabs = new BroadcastChannel("logout");
byId("logout").addEventListener("submit", () => {
  stopSending();
  otherTabs.postMessage(null);
});
otherTabs.onmessage = () => {
  stopSending();
  location.assign("/login?reason=loggedOut");
};
// The browser's Back may bring this page back as it was left.
addEventListener("pageshow", ({ persisted }) => persisted && location.reload());

addEventListener("unhandledrejection", (event) => {
  if (!(event.reason instanceof Refusal)) return;
  event.preventDefault();
  notify(event.reason.message, "danger");
});

// Live updates keep the login alive on the server, so whether a person is there is ours to tell.
const noteActivity = () => localStorage.setItem("lastActive", Date.now());
noteActivity();
for (const type of ["pointerdown", "keydown"]) addEventListener(type, noteActivity);
setInterval(async () => {
  const lifetimeMs = Number(cookie("SESSIONLIFETIME")?.split("_")[1]);
  if (Date.now() - localStorage.getItem("lastActive") > lifetimeMs) {
    location.assign((await send("POST", `${IWD}/session/autologout`)).url);
  }
}, 5000);
