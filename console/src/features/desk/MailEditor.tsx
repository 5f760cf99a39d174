import {
  ActionIcon,
  Button,
  CloseButton,
  FileButton,
  Group,
  Loader,
  Stack,
  TextInput,
} from "@mantine/core";
import {
  IconBold,
  IconItalic,
  IconList,
  IconListNumbers,
  IconPaperclip,
  IconSlash,
} from "@tabler/icons-react";
import { EditorContent, useEditor } from "@tiptap/react";
import StarterKit from "@tiptap/starter-kit";
import { useEffect, useRef, useState } from "react";
import { api, ok, refresh, type Schema, type Task, transfer } from "@/api/client";
import { t } from "@/i18n";
import { attempt, Notice, tell } from "@/ui/basics";
import { FormDialog, openDialog } from "@/ui/dialogs";
import { justBegun, takesFiles } from "./drafts";
import { ReplyPicker } from "./replies";
import { deliver, delivered, useOutgoing } from "./sending";
import { unsent } from "./state";

const LISTS = ["to", "cc", "bcc"] as const;
const SAVE_AFTER_MS = 600;
const ADDRESS = /^[^\s@<>]+@[^\s@<>]+\.[^\s@<>]+$/;

type Written = Record<(typeof LISTS)[number] | "subject" | "html", string>;

/** Of `Kim Lee <kim@example.org>`, only the address. */
const addressesIn = (text: string) =>
  text
    .replace(/"[^"]*"\s*</g, "<")
    .split(/[,;]/)
    .flatMap((part) =>
      part.split(/[\s<>]+/).filter((each) => (part.includes("<") ? each.includes("@") : each)),
    );
const paragraphs = (text: string) =>
  text
    .split("\n")
    .map((line) => ({ type: "paragraph", content: line ? [{ type: "text", text: line }] : [] }));

/** There is no form here, so Enter in a header sends nothing. Ctrl+Enter does. */
export default function MailEditor({
  draft,
  task,
  onDone,
}: {
  draft: Schema["Draft"];
  task?: Task;
  onDone?: () => void;
}) {
  const named = { params: { path: { mail_id: draft.id } } };
  // The browser keeps what the server cannot yet: half an address, or words typed while it is away.
  const [written, setWritten] = useState<Written>(() => ({
    to: draft.to.join(", "),
    cc: draft.cc.join(", "),
    bcc: draft.bcc.join(", "),
    subject: draft.subject,
    html: draft.html ?? "",
    ...JSON.parse(unsent.get(draft.id, "mail") || "{}"),
  }));
  const [state, setState] = useState<"fresh" | "changed" | "saved" | "sending">("fresh");
  const [cause, setCause] = useState(draft.problem);
  const [showsAll, setShowsAll] = useState(!!(written.cc || written.bcc));
  const pending = useRef<{ timer?: ReturnType<typeof setTimeout>; save?: () => void }>({});
  const latest = useRef(written);
  function wording(onlyWhole: boolean): Schema["Wording"] {
    const lists = LISTS.map((name) => [
      name,
      addressesIn(latest.current[name]).filter((each) => !onlyWhole || ADDRESS.test(each)),
    ]);
    return {
      ...Object.fromEntries(lists),
      subject: latest.current.subject,
      html: latest.current.html || undefined,
    };
  }
  function change(changes: Partial<Written>) {
    latest.current = { ...latest.current, ...changes };
    setWritten(latest.current);
    setState("changed");
    unsent.set(draft.id, "mail", JSON.stringify(latest.current));
    const save = () => {
      pending.current = {};
      ok(api.PATCH("/api/v1/drafts/{mail_id}", { ...named, body: wording(true) })).then(
        () => setState((old) => (old === "changed" ? "saved" : old)),
        () => undefined, // The next change tries again, and sending says what is wrong.
      );
    };
    clearTimeout(pending.current.timer);
    pending.current = { save, timer: setTimeout(save, SAVE_AFTER_MS) };
  }
  useEffect(
    () => () => {
      clearTimeout(pending.current.timer);
      pending.current.save?.();
    },
    [],
  );
  const editor = useEditor({
    extensions: [StarterKit.configure({ heading: false, link: { openOnClick: false } })],
    content: written.html || { type: "doc", content: paragraphs(draft.text) },
    editorProps: {
      attributes: { role: "textbox", "aria-label": t("Mail text"), "aria-multiline": "true" },
      handleTextInput({ state }, _from, _to, text) {
        const opensPicker =
          text === "/" && !/\S$/.test(state.selection.$from.nodeBefore?.text ?? "");
        if (opensPicker) pick("/");
        return opensPicker;
      },
    },
    onUpdate: ({ editor }) => change({ html: editor.getHTML() }),
  });
  useEffect(() => {
    if (editor.isDestroyed) return; // After a slow first rendering, another is made at once.
    if (justBegun.delete(draft.id) && draft.to.length) editor.commands.focus("start");
    function followOtherTab({ key, newValue }: StorageEvent) {
      if (key !== unsent.key(draft.id, "mail") || !newValue) return;
      clearTimeout(pending.current.timer);
      pending.current = {};
      latest.current = JSON.parse(newValue);
      setWritten(latest.current);
      if (latest.current.html)
        editor.commands.setContent(latest.current.html, { emitUpdate: false });
    }
    addEventListener("storage", followOtherTab);
    return () => removeEventListener("storage", followOtherTab);
  }, [editor, draft.id, draft.to.length]);
  function pick(typed?: string) {
    const insert = (text: string) =>
      editor
        .chain()
        .focus()
        .insertContent(text.includes("\n") ? paragraphs(text) : { type: "text", text })
        .run();
    openDialog(<ReplyPicker task={task} typed={typed} insert={insert} />);
  }
  async function end(call: () => Promise<unknown>) {
    clearTimeout(pending.current.timer);
    pending.current = {};
    setState("sending");
    try {
      await call();
      unsent.set(draft.id, "mail", "");
      onDone?.();
    } catch (error) {
      setCause((error as Error).message);
      setState("changed");
    }
    await refresh("desk");
  }
  const send = () =>
    state !== "sending" &&
    end(() =>
      delivered(draft.id)
        .then(() =>
          ok(api.POST("/api/v1/drafts/{mail_id}/send", { ...named, body: wording(false) })),
        )
        .then(() => tell(t("The mail is on its way."))),
    );
  const uploads = useOutgoing(draft.id);
  const upload = attempt(async (file: File) => {
    await deliver({ owner: draft.id, label: file.name }, () =>
      transfer(`/drafts/${draft.id}/files`, { name: file.name }, file),
    );
    await refresh("desk");
  });
  const attach = (files: File[]) => files.forEach(upload);
  const askToDiscard = () =>
    openDialog(
      <FormDialog
        title={t("Discard this draft?")}
        confirm={t("Discard")}
        submit={() => end(() => ok(api.DELETE("/api/v1/drafts/{mail_id}", named)))}
      />,
    );
  const detach = attempt(async (file_id: string) => {
    await ok(
      api.DELETE("/api/v1/drafts/{mail_id}/files/{file_id}", {
        params: { path: { mail_id: draft.id, file_id } },
      }),
    );
    await refresh("desk");
  });
  const header = (name: keyof Written, label: string) => (
    <TextInput
      size="xs"
      flex={1}
      aria-label={label}
      leftSection={
        <span className="small quiet" aria-hidden>
          {label}
        </span>
      }
      autoFocus={name === "to" && !draft.to.length && justBegun.has(draft.id)}
      leftSectionWidth={64}
      value={written[name]}
      onChange={({ target }) => change({ [name]: target.value })}
    />
  );
  const tools = [
    [t("Bold"), IconBold, () => editor.chain().focus().toggleBold().run()],
    [t("Italic"), IconItalic, () => editor.chain().focus().toggleItalic().run()],
    [t("List"), IconList, () => editor.chain().focus().toggleBulletList().run()],
    [t("Numbered list"), IconListNumbers, () => editor.chain().focus().toggleOrderedList().run()],
    [t("Saved replies"), IconSlash, () => pick()],
  ] as const;
  return (
    <Stack
      gap={6}
      {...takesFiles(attach)}
      onKeyDownCapture={(event) => {
        if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
        event.preventDefault();
        send();
      }}
    >
      <Group gap={6} wrap="nowrap">
        {header("to", t("To"))}
        {!showsAll && (
          <Button size="xs" variant="default" onClick={() => setShowsAll(true)}>
            {t("Cc and Bcc")}
          </Button>
        )}
      </Group>
      {showsAll && <Group>{header("cc", t("Cc"))}</Group>}
      {showsAll && <Group>{header("bcc", t("Bcc"))}</Group>}
      <Group>{header("subject", t("Subject"))}</Group>
      <EditorContent editor={editor} />
      <Group gap="xs" className="small">
        {draft.files.map(({ id, name }) => (
          <Group key={id} gap={0} wrap="nowrap" className="words">
            {name}
            <CloseButton
              size={24}
              iconSize={14}
              aria-label={t("Remove {name}", { name })}
              onClick={() => detach(id)}
            />
          </Group>
        ))}
        {uploads.map(({ id, label }) => (
          <Group key={id} gap={6} wrap="nowrap" className="words" role="status">
            <Loader size={12} /> {t("Attaching {name}…", { name: label })}
          </Group>
        ))}
      </Group>
      {cause && <Notice tone="bad">{cause}</Notice>}
      <Group gap={6}>
        {tools.map(([label, Icon, run]) => (
          <ActionIcon key={label} variant="default" aria-label={label} title={label} onClick={run}>
            <Icon size={16} />
          </ActionIcon>
        ))}
        <FileButton multiple onChange={attach} inputProps={{ "aria-label": t("File"), value: "" }}>
          {(props) => (
            <ActionIcon
              {...props}
              variant="default"
              aria-label={t("Attach a file")}
              title={t("Attach a file")}
            >
              <IconPaperclip size={16} />
            </ActionIcon>
          )}
        </FileButton>
        <span className="small quiet" style={{ flex: 1 }}>
          {state === "saved" && t("Saved")}
        </span>
        <Button size="xs" variant="default" onClick={askToDiscard}>
          {t("Discard")}
        </Button>
        <Button size="xs" title="Ctrl+Enter" loading={state === "sending"} onClick={send}>
          {t("Send")}
        </Button>
      </Group>
    </Stack>
  );
}
