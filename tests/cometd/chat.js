// A customer and an agent's desktop, each on the real CometD client. Prints what each was sent.
// Arguments: the server's URL, the transport, "ack" or "plain", and the agent's password.
import { AckExtension, CometD } from "cometd";
import { adapt } from "cometd-nodejs-client";

adapt();
const [url, transport, mode, password] = process.argv.slice(2);
const Authorization = `Basic ${btoa(`ada:${password}`)}`;
const SERVICE = "/service/chatV2/support";
setTimeout(() => process.exit(2), 60_000);

async function connect(path, channel, { subscribe, headers }) {
  const cometd = new CometD();
  const heard = [];
  if (mode === "ack") cometd.registerExtension("ack", new AckExtension());
  if (transport !== "websocket") cometd.unregisterTransport("websocket");
  cometd.configure({ url: url + path, requestHeaders: headers });
  await new Promise((resolve) => cometd.handshake((reply) => reply.successful && resolve()));
  const hear = ({ data }) => heard.push(data);
  if (subscribe) await new Promise((resolve) => cometd.subscribe(channel, hear, resolve));
  else cometd.addListener(channel, hear);
  async function until(find) {
    while (!heard.map(find).some(Boolean)) await new Promise((resolve) => setTimeout(resolve, 10));
    return heard.map(find).find(Boolean);
  }
  return { cometd, heard, until };
}

async function gws(path, body) {
  const options = { method: "POST", headers: { Authorization }, body: JSON.stringify(body) };
  const response = await fetch(`${url}/api/v2${path}`, options);
  if (!response.ok) throw new Error(await response.text());
}

function files(fields) {
  const body = new FormData();
  for (const pair of Object.entries(fields)) body.append(...pair);
  return fetch(`${url}/genesys/2/chat-ntf`, { method: "POST", body });
}

const customer = await connect("/genesys/cometd", SERVICE, {});
// A browser would bring its cookie to a WebSocket. Node has none, so the header is added here.
const Plain = globalThis.window.WebSocket;
globalThis.window.WebSocket = class extends Plain {
  constructor(address) {
    super(address, { headers: { Authorization } });
  }
};
const agent = await connect("/api/v2/notifications", "/v2/me/*", {
  subscribe: true,
  headers: { Authorization },
});
const said = (text) => (data) => data.messages?.find((each) => each.text === text);

await gws("/me", { operationName: "StartContactCenterSession", channels: ["chat"] });
await gws("/me/channels/chat", { operationName: "Ready" });
const empty = { chatId: "", alias: "", secureKey: "", userId: "", text: "" };
customer.cometd.publish(SERVICE, { operation: "requestChat", nickname: "Kim", ...empty });
const secureKey = await customer.until((data) => data.secureKey);
const path = `/me${await agent.until((data) => data.chat?.state === "Invited" && data.chat.path)}`;
await gws(path, { operationName: "Accept", nickname: "Ada" });
await agent.until((data) => data.messages);
customer.cometd.publish(SERVICE, { operation: "sendMessage", message: "hello", secureKey });
await agent.until(said("hello"));
await gws(path, { operationName: "SendToAgents", text: "secret" });
await gws(path, { operationName: "SendMessage", text: "welcome" });
await customer.until(said("welcome"));
await files({ secureKey, operation: "fileUpload", file: new File(["content"], "a.txt") });
const fileId = (await agent.until(said("a.txt"))).userData["file-id"];
const file = await (await files({ secureKey, operation: "fileDownload", fileId })).text();
customer.cometd.publish(SERVICE, { operation: "disconnect", secureKey });
await customer.until((data) => data.chatEnded);
await agent.until((data) => data.messages?.some((each) => each.type === "ParticipantLeft"));
await gws(path, { operationName: "Complete" });
await agent.until((data) => data.chat?.state === "Completed");

const transports = [customer, agent].map(({ cometd }) => cometd.getTransport().type);
console.log(JSON.stringify({ customer: customer.heard, agent: agent.heard, file, transports }));
process.exit(0);
