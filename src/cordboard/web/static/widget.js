// The chat widget: <script src="https://HOST/static/widget.js" data-service="NAME"></script>
// It is one classic script, as other sites load it, and it keeps to a shadow tree of its own.
(() => {
  const { service, title = "Chat with us" } = document.currentScript.dataset;
  const base = new URL(
    `/genesys/2/chat/${encodeURIComponent(service)}`,
    document.currentScript.src,
  );
  const STORED = `cordboard chat ${base}`;
  const POLL_MS = 1000;
  const TYPING_REST_MS = 4000;
  const REFUSALS = {
    201: (most) => `You can send ${most} files at most.`,
    202: (bytes) => `Files may be ${(bytes / 1e6).toLocaleString()} MB at most.`,
    203: (types) => `A file must be one of: ${types.replaceAll(",", ", ")}.`,
    204: (most) => `A message may have ${most} characters at most.`,
    261: () => "You can send a file once an agent has joined.",
    264: () => "That file was deleted.",
  };
  const STYLE = `
    :host { all: initial; position: fixed; z-index: 2147483000; right: 16px; bottom: 16px;
      font: 14px/1.4 system-ui, sans-serif; color: #1b1f24; color-scheme: light }
    * { box-sizing: border-box; font: inherit } [hidden] { display: none !important }
    button { padding: 6px 12px; border: 0; border-radius: 6px; background: #0a58ca; color: #fff; cursor: pointer }
    .launcher { padding: 12px 18px; border-radius: 24px; box-shadow: 0 2px 10px #0005 }
    .plain { background: #e9ecef; color: #1b1f24 }
    section { display: flex; flex-direction: column; width: min(360px, 100vw - 32px); height: min(520px, 100vh - 32px);
      overflow: hidden; border-radius: 10px; background: #fff; box-shadow: 0 4px 24px #0005 }
    header { display: flex; align-items: center; padding: 6px 6px 6px 12px; background: #0a58ca; color: #fff }
    h2 { flex: 1; margin: 0; font-weight: 600 }
    .log { flex: 1; padding: 12px; overflow: auto }
    .said { width: fit-content; max-width: 85%; margin-bottom: 8px; padding: 6px 10px; border-radius: 8px;
      background: #f1f3f5; overflow-wrap: anywhere; white-space: pre-wrap }
    .own { margin-left: auto; background: #cfe2ff } .said small { display: block; font-size: 12px }
    p { margin: 0 12px 8px; color: #565e64; overflow-wrap: anywhere } .log p { text-align: center }
    [role=alert] { color: #b02a37 } p:empty { display: none }
    form { display: flex; gap: 6px; margin: 0; padding: 8px; border-top: 1px solid #dee2e6 }
    input { flex: 1; min-width: 0; padding: 6px; border: 1px solid #868e96; border-radius: 6px }`;

  // Strings become text nodes, so that nothing said can become markup.
  function make(tag, properties, ...children) {
    const node = Object.assign(document.createElement(tag), properties);
    node.append(...children);
    return node;
  }
  const button = (text, onclick, className = "") =>
    make("button", { type: "button", onclick, className }, text);

  let chat = null;
  let position = 1;
  let timer, rest;
  let turn = Promise.resolve();

  const log = make("div", { className: "log", role: "log", ariaLabel: "Messages", tabIndex: 0 });
  const status = make("p", { role: "status" });
  const problem = make("p", { role: "alert" });
  const name = make("input", { ariaLabel: "Your name", placeholder: "Your name", required: true });
  const text = make("input", { ariaLabel: "Message", placeholder: "Write a message" });
  const picker = make("input", { type: "file", hidden: true });
  const opening = make("form", {}, name, make("button", {}, "Start chat"));
  const writing = make(
    "form",
    {},
    text,
    picker,
    button("File", () => picker.click(), "plain"),
    make("button", {}, "Send"),
  );
  const end = button("End chat", () => act("/disconnect"));
  const heading = make(
    "header",
    {},
    make("h2", {}, title),
    end,
    button("Hide", () => show(false)),
  );
  const panel = make(
    "section",
    { ariaLabel: title },
    heading,
    log,
    status,
    problem,
    opening,
    writing,
  );
  const launcher = button(title, () => show(true), "launcher");

  function show(isOpen) {
    [panel.hidden, launcher.hidden] = [!isOpen, isOpen];
    [opening.hidden, writing.hidden, end.hidden] = [Boolean(chat), !chat, !chat];
    log.scrollTop = log.scrollHeight;
    if (host.isConnected) (isOpen ? (chat ? text : name) : launcher).focus();
  }

  function remember(ids) {
    chat = ids;
    try {
      sessionStorage.setItem(STORED, JSON.stringify(ids));
    } catch {
      // Without storage the chat does not survive a change of page.
    }
    show(!panel.hidden);
  }

  async function post(url, fields) {
    const body = new FormData();
    for (const pair of Object.entries(fields)) body.append(...pair);
    const response = await fetch(url, { method: "POST", body }).catch(() => null);
    if (!response) throw new Error("The chat cannot be reached just now.");
    if (response.headers.has("Content-Disposition")) return response.blob();
    const answer = await response.json().catch(() => ({}));
    if (answer.statusCode === 0 || answer.chatEnded) return answer;
    const { code, advice } = answer.errors?.[0] ?? {};
    const older = Object.values(answer.fields ?? {})[0];
    throw new Error(
      REFUSALS[code]?.(advice) ?? advice ?? older ?? "That did not work. Please try again.",
    );
  }

  const ask = (path, fields, ids = chat) =>
    post(`${base}/${ids.chatId}${path}`, { ...ids, ...fields });

  // In turn, so that messages arrive in the order in which they were written.
  function act(path, fields) {
    return (turn = turn.then(async () => {
      try {
        await ask(path, fields);
        problem.textContent = "";
        poll();
        return true;
      } catch (error) {
        problem.textContent = chat ? error.message : "";
        return false;
      }
    }));
  }

  async function poll() {
    clearTimeout(timer);
    const polled = chat;
    if (!polled) return;
    try {
      const { messages = [], chatEnded } = await ask("/refresh", { transcriptPosition: position });
      if (chat !== polled) return;
      if (problem.isFromPoll) Object.assign(problem, { textContent: "", isFromPoll: false });
      for (const event of messages) if (event.index >= position) draw(event);
      if (chatEnded) {
        status.textContent = "The chat has ended.";
        return remember(null);
      }
    } catch (error) {
      Object.assign(problem, { textContent: error.message, isFromPoll: true });
    }
    clearTimeout(timer);
    timer = setTimeout(poll, POLL_MS);
  }

  function fileLink(fileName, id, ids) {
    async function save() {
      try {
        const href = URL.createObjectURL(await ask(`/file/${id}/download`, {}, ids));
        make("a", { href, download: fileName }).click();
        setTimeout(() => URL.revokeObjectURL(href), 60_000);
      } catch (error) {
        problem.textContent = error.message;
      }
    }
    return button(fileName, save, "plain");
  }

  function draw({ index, type, from, text: said, userData }) {
    position = index + 1;
    const isOwn = from.type === "Client";
    if (!isOwn) status.textContent = type === "TypingStarted" ? `${from.nickname} is typing…` : "";
    else if (type === "ParticipantJoined") status.textContent = "Waiting for an agent…";
    const content = {
      Message: () => said,
      PushUrl: () => make("a", { href: said, target: "_blank", rel: "noopener noreferrer" }, said),
      FileUploaded: () => fileLink(said, userData["file-id"], chat),
    }[type];
    const note = {
      ParticipantJoined: !isOwn && `${from.nickname} joined`,
      ParticipantLeft: !isOwn && `${from.nickname} left`,
      IdleAlert: said,
      IdleClose: said,
    }[type];
    if (note) log.append(make("p", {}, note));
    if (content)
      log.append(
        make(
          "div",
          { className: isOwn ? "said own" : "said" },
          make("small", {}, from.nickname),
          content(),
        ),
      );
    if (note || content) log.scrollTop = log.scrollHeight;
  }

  opening.onsubmit = async (event) => {
    event.preventDefault();
    opening.inert = true;
    try {
      const fields = {
        nickname: name.value,
        "userData[Page]": location.origin + location.pathname,
      };
      const { chatId, userId, secureKey, alias } = await post(base, fields);
      log.replaceChildren();
      [position, problem.textContent] = [1, ""];
      remember({ chatId, userId, secureKey, alias });
      poll();
    } catch (error) {
      problem.textContent = error.message;
    }
    opening.inert = false;
  };
  writing.onsubmit = async (event) => {
    event.preventDefault();
    const message = text.value.trim();
    text.value = "";
    rest = clearTimeout(rest);
    if (message && !(await act("/send", { message }))) text.value ||= message;
  };
  text.oninput = () => {
    if (!rest) act("/startTyping");
    clearTimeout(rest);
    rest = setTimeout(() => ((rest = undefined), act("/stopTyping")), TYPING_REST_MS);
  };
  picker.onchange = () => {
    if (picker.files.length) act("/file", { file: picker.files[0] });
    picker.value = "";
  };

  const host = document.createElement("cordboard-chat");
  const root = host.attachShadow({ mode: "open" });
  const sheet = new CSSStyleSheet(); // A site's policy may forbid <style>, but not this.
  sheet.replaceSync(STYLE);
  root.adoptedStyleSheets = [sheet];
  root.append(launcher, panel);
  try {
    chat = JSON.parse(sessionStorage.getItem(STORED));
  } catch {
    // as in `remember`
  }
  show(Boolean(chat));
  poll();
  const mount = () => document.body.append(host);
  if (document.body) mount();
  else addEventListener("DOMContentLoaded", mount);
})();
