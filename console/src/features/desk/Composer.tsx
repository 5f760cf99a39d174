import { ActionIcon, Button, FileButton, Group, Textarea } from "@mantine/core";
import { IconPaperclip, IconSlash } from "@tabler/icons-react";
import { useRef, useState } from "react";
import { api, ofTask, ok, refresh, type Schema, transfer } from "@/api/client";
import { t } from "@/i18n";
import { useCommands } from "@/shell/commands";
import { attempt, Notice } from "@/ui/basics";
import { openDialog } from "@/ui/dialogs";
import { beginDraft, MailComposer, takesFiles, useDraftOf } from "./drafts";
import { ReplyPicker, useReplies } from "./replies";
import { deliver, inTurn } from "./sending";
import { type Item, unsent, useUnsent } from "./state";

const TYPING_MS = 4000;

export function Composer({
  item,
  conversation,
}: {
  item: Item;
  conversation: Schema["Conversation"];
}) {
  const { task } = item;
  const canChat = !!conversation.chat && !conversation.chat.ended_at && item.role !== "snoozed";
  const canMail = item.conversation === "mail" && item.role === "holder";
  const address = task.data.EmailAddress;
  const [chosen, choose] = useState<boolean>();
  const wantsPrivate = chosen ?? unsent.get(task.id, "mode") === "private";
  function setPrivate(value: boolean) {
    unsent.set(task.id, "mode", value ? "private" : "");
    choose(value);
  }
  const reachesCustomer = (canChat && !conversation.chat?.is_hidden) || canMail;
  const isPrivate = wantsPrivate || !reachesCustomer;
  const [draft, halfWritten] = [useDraftOf(task), useUnsent(task.id, "reply")];
  useReplies(); // So that they are there by the first slash.
  const begin = attempt(async (mode: Schema["NewDraft"]["mode"]) => {
    setPrivate(false);
    if (!draft) await beginDraft({ task_id: task.id, mode });
  });
  useCommands([
    reachesCustomer && {
      label: t("Reply or private note"),
      keys: "Alt+P",
      run: () => setPrivate(!wantsPrivate),
    },
    {
      label: t("Write"),
      keys: "Alt+M",
      run: () =>
        canMail && !isPrivate && !draft
          ? begin("reply")
          : document.querySelector<HTMLElement>(".composer textarea, .tiptap")?.focus(),
    },
  ]);
  const tab = (label: string, value: boolean) => (
    <Button
      size="compact-xs"
      variant={isPrivate === value ? "filled" : "default"}
      color={value ? "dark" : undefined}
      aria-pressed={isPrivate === value}
      onClick={() => setPrivate(value)}
    >
      {label}
    </Button>
  );
  return (
    <div className="composer" data-private={(isPrivate && (canChat || canMail)) || undefined}>
      {conversation.chat?.ended_at && <NotSent text={halfWritten} />}
      {task.media_type === "email" && !item.conversation && typeof address === "string" && (
        <Notice tone="warn">
          {t("This did not come through a mailbox. Answer {address} from your own mail program.", {
            address,
          })}
        </Notice>
      )}
      {reachesCustomer && (
        <Group gap={6}>
          {tab(t("To the customer"), false)}
          {tab(canChat ? t("Agents only") : t("Private note"), true)}
        </Group>
      )}
      {canMail && draft && (
        <div hidden={isPrivate}>
          <MailComposer key={draft.id} draft={draft} task={task} />
        </div>
      )}
      {canMail && !draft && !isPrivate && (
        <Group gap="xs">
          <Button onClick={() => begin("reply")}>{t("Reply")}</Button>
          <Button variant="default" onClick={() => begin("reply_all")}>
            {t("Reply to all")}
          </Button>
          <Button variant="default" onClick={() => begin("forward")}>
            {t("Forward")}
          </Button>
        </Group>
      )}
      {(canChat || isPrivate) && (
        <TextBox
          key={String(isPrivate)}
          item={item}
          isPrivate={isPrivate}
          isChat={canChat}
          takesFocus={chosen !== undefined}
        />
      )}
    </div>
  );
}

export function NotSent({ text }: { text: string }) {
  return (
    text && (
      <div className="card">
        <h2>{t("What you had written was not sent")}</h2>
        <p className="words">{text}</p>
      </div>
    )
  );
}

/** Each task has one text for the customer and one private, so neither can be sent as the other. */
function TextBox({
  item: { task },
  isPrivate,
  isChat,
  takesFocus,
}: {
  item: Item;
  isPrivate: boolean;
  isChat: boolean;
  takesFocus: boolean;
}) {
  const kind = isPrivate ? "private" : "reply";
  const text = useUnsent(task.id, kind);
  const field = useRef<HTMLTextAreaElement>(null);
  const typedAt = useRef(0);
  const keep = (next: string) => unsent.set(task.id, kind, next);
  function onType(next: string) {
    keep(next);
    if (!isChat || isPrivate || (next !== "" && Date.now() - typedAt.current < TYPING_MS)) return;
    typedAt.current = next ? Date.now() : 0;
    const body = { typing: next !== "" };
    inTurn(task.id, () =>
      api.POST("/api/v1/tasks/{task_id}/typing", { ...ofTask(task.id), body }).catch(() => null),
    );
  }
  const post = () =>
    isChat
      ? ok(
          api.POST("/api/v1/tasks/{task_id}/messages", {
            ...ofTask(task.id),
            body: { text, for_agents: isPrivate },
          }),
        )
      : ok(api.POST("/api/v1/tasks/{task_id}/notes", { ...ofTask(task.id), body: { text } }));
  const send = attempt(async () => {
    if (!text.trim()) return;
    keep("");
    typedAt.current = 0;
    await deliver({ owner: task.id, label: text, isPrivate }, post).catch((error) => {
      keep([text, unsent.get(task.id, kind)].filter(Boolean).join("\n"));
      throw error;
    });
    await refresh("desk");
  });
  const upload = attempt(async (file: File) => {
    await deliver({ owner: task.id, label: file.name, isPrivate }, () =>
      transfer(`/tasks/${task.id}/files`, { name: file.name, for_agents: isPrivate }, file),
    );
    await refresh("desk");
  });
  const attach = (files: File[]) => files.forEach(upload);
  const pick = (typed?: string) =>
    openDialog(
      <ReplyPicker
        task={task}
        typed={typed}
        insert={(reply) => {
          keep(text + reply);
          field.current?.focus();
        }}
      />,
    );
  const label = isPrivate ? t("Private note") : t("Message");
  return (
    <Group gap={6} align="end" wrap="nowrap" {...(isChat ? takesFiles(attach) : {})}>
      <Textarea
        ref={field}
        flex={1}
        autosize
        minRows={2}
        maxRows={8}
        autoFocus={takesFocus}
        aria-label={label}
        placeholder={
          isPrivate
            ? t("The customer never sees this")
            : t("Write a message, or / for a saved reply")
        }
        value={text}
        onChange={({ target }) =>
          target.value === `${text}/` && !/\S$/.test(text) ? pick("/") : onType(target.value)
        }
        onKeyDown={(event) => {
          if (event.key !== "Enter" || event.shiftKey || event.nativeEvent.isComposing) return;
          event.preventDefault();
          send();
        }}
      />
      <ActionIcon
        size={36}
        variant="default"
        aria-label={t("Saved replies")}
        title={t("Saved replies")}
        onClick={() => pick()}
      >
        <IconSlash size={16} />
      </ActionIcon>
      {isChat && (
        <FileButton multiple onChange={attach} inputProps={{ "aria-label": t("File"), value: "" }}>
          {(props) => (
            <ActionIcon
              {...props}
              size={36}
              variant="default"
              aria-label={t("Attach a file")}
              title={t("Attach a file")}
            >
              <IconPaperclip size={16} />
            </ActionIcon>
          )}
        </FileButton>
      )}
      <Button px={12} color={isPrivate ? "dark" : undefined} onClick={send}>
        {isPrivate ? t("Add note") : t("Send")}
      </Button>
    </Group>
  );
}
