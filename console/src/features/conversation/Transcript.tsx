import { memo, type ReactNode } from "react";
import { address, type Schema } from "@/api/client";
import { t } from "@/i18n";
import { shortTime } from "@/i18n/format";
import { Linked } from "@/ui/basics";
import { MailCard } from "./MailCard";

type ChatEvent = Schema["ChatEvent"];
export type Entry = { at: string; shown: ReactNode };

// The browser skips stretches that are out of sight. Watching each line would slow its scrolling.
const STRETCH = 25;
const PICTURE = /\.(png|jpe?g|gif|webp)$/i;

/** Messages, mails and notes in the order of time, with any other entries between them. */
export function Transcript({
  conversation,
  others = [],
  readOnly,
}: {
  conversation: Schema["Conversation"];
  others?: Entry[];
  readOnly?: boolean;
}) {
  const taskId = readOnly ? null : conversation.task.id; // Files are had through the task.
  const entries: Entry[] = [
    ...others,
    ...(conversation.chat?.events ?? []).map((each) => ({
      at: each.at,
      shown: <ChatLine key={`c${each.index}`} taskId={taskId} event={each} />,
    })),
    ...conversation.mails
      .filter((each) => each.state !== "draft")
      .map((each) => ({
        at: each.at,
        shown: <MailCard key={`m${each.id}`} mail={each} owner={taskId && `/tasks/${taskId}`} />,
      })),
    ...conversation.notes.map((each) => ({
      at: each.at,
      shown: (
        <Bubble
          key={`n${each.task_id} ${each.id}`}
          who={each.author}
          at={each.at}
          isOurs
          mark={t("Private note")}
        >
          <Linked text={each.text} />
        </Bubble>
      ),
    })),
  ];
  const inOrder = entries
    .map((each) => ({ ...each, ms: Date.parse(each.at) }))
    .sort((a, b) => a.ms - b.ms);
  const starts = [...inOrder.keys()].filter((place) => place % STRETCH === 0);
  return (
    <div className="said">
      {starts.map((start) => (
        <div className="said stretch" key={start}>
          {inOrder.slice(start, start + STRETCH).map((each) => each.shown)}
        </div>
      ))}
    </div>
  );
}

const ChatLine = memo(function ChatLine({
  taskId,
  event,
}: {
  taskId: string | null;
  event: ChatEvent;
}) {
  const name = event.nickname;
  const aside = {
    joined: t("{name} joined", { name }),
    left: t("{name} left", { name }),
    renamed: t("The customer is now called {name}", { name }),
    file_deleted: t("{name} deleted a file", { name }),
    idle_alert: t("The customer was warned that the chat is idle"),
    idle_close: t("The chat was closed, as nobody wrote"),
  }[event.kind as string];
  if (aside)
    return (
      <p className="aside">
        {aside} · {shortTime(event.at)}
      </p>
    );
  if (!["message", "url", "file_uploaded"].includes(event.kind)) return null;
  const file =
    taskId &&
    event.kind === "file_uploaded" &&
    address(`/tasks/${taskId}/files/${event.data["file-id"]}`);
  return (
    <Bubble
      who={name}
      at={event.at}
      isOurs={event.party !== "customer"}
      mark={event.for_agents ? t("Agents only") : undefined}
    >
      {file ? (
        <a href={file} download>
          {PICTURE.test(event.text ?? "") && <img src={file} alt="" loading="lazy" />}
          {event.text}
        </a>
      ) : (
        <Linked text={event.text ?? ""} />
      )}
    </Bubble>
  );
});

export function Bubble(props: {
  who: string;
  at?: string;
  isOurs: boolean;
  mark?: string;
  children: ReactNode;
}) {
  return (
    <div className="line" data-ours={props.isOurs || undefined}>
      <div className="bubble" data-private={props.mark ? true : undefined}>
        <div className="small quiet words">
          {[props.who, props.at && shortTime(props.at), props.mark].filter(Boolean).join(" · ")}
        </div>
        <p className="words">{props.children}</p>
      </div>
    </div>
  );
}
