// A conversation's messages. One counts as read only once the log has scrolled to it.
import { Button } from "@mantine/core";
import { useDocumentVisibility } from "@mantine/hooks";
import { useQuery } from "@tanstack/react-query";
import { useCallback, useEffect, useMemo, useRef, useState } from "react";
import { api, ok, type Schema } from "@/api/client";
import { Bubble, Transcript } from "@/features/conversation/Transcript";
import { language, t } from "@/i18n";
import { shortTime } from "@/i18n/format";
import { Card, Empty, Notice, Value } from "@/ui/basics";
import { useOutgoing } from "./sending";
import { type Item, isOffer, markSeen, useUnread } from "./state";

const HANDOVERS = ["transferred", "released", "resumed"];

/** It stays at the newest message, unless the agent has scrolled up to read. */
function useFollowing(atFirst: boolean) {
  const [box, content] = [useRef<HTMLDivElement>(null), useRef<HTMLDivElement>(null)];
  const [follows, setFollows] = useState(atFirst);
  const latest = useRef({ follows, top: 0 }); // The watcher cannot wait for the next rendering.
  const toEnd = useCallback(() => box.current?.scrollTo(0, box.current.scrollHeight), [box]);
  useEffect(() => {
    const watcher = new ResizeObserver(() => latest.current.follows && toEnd());
    for (const each of [box.current, content.current]) if (each) watcher.observe(each);
    return () => watcher.disconnect();
  }, [box, content, toEnd]);
  function onScroll({ currentTarget: each }: { currentTarget: HTMLElement }) {
    const [top, below] = [each.scrollTop, each.scrollHeight - each.scrollTop - each.clientHeight];
    // New messages move the end away too, so only a move upwards stops it.
    const follows = top < latest.current.top ? below < 4 : latest.current.follows || below < 80;
    latest.current = { follows, top };
    setFollows(follows);
  }
  return { box, content, follows, toEnd, onScroll };
}

export function Log({ item, conversation }: { item: Item; conversation: Schema["Conversation"] }) {
  const { task } = item;
  const { box, content, follows, toEnd, onScroll } = useFollowing(item.conversation !== null);
  const isVisible = useDocumentVisibility() === "visible";
  useEffect(() => {
    const isOnShow = isVisible && follows && box.current?.offsetParent;
    if (isOnShow && !isOffer(item)) markSeen(task.id, item.customer_messages);
  });
  const [unread, outgoing] = [useUnread()(item), useOutgoing(task.id)];
  const newest = outgoing.at(-1)?.id;
  useEffect(() => {
    if (newest) toEnd();
  }, [newest, toEnd]);
  const history = useQuery({
    queryKey: ["handovers", task.id, item.role],
    queryFn: () =>
      ok(
        api.GET("/api/v1/tasks/{task_id}/history", {
          params: { path: { task_id: task.id }, query: { language } },
        }),
      ),
    enabled: item.role === "holder" || item.role === "offered",
    gcTime: 0,
  }).data;
  const transcript = useMemo(() => {
    const others = (history?.items ?? [])
      .filter((each) => HANDOVERS.includes(each.event))
      .map((each) => ({
        at: each.at,
        shown: (
          <Notice key={`h${each.version}`}>
            {each.text} · {each.actor} · {shortTime(each.at)}
          </Notice>
        ),
      }));
    return <Transcript conversation={conversation} others={others} />;
  }, [conversation, history]);
  const last = conversation.chat?.events.findLast(
    (each) => each.party === "customer" && each.kind !== "notice",
  );
  const data = { ...conversation.details, ...task.data };
  return (
    <>
      <div
        className="log"
        ref={box}
        role="log"
        aria-label={t("Messages")}
        // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it
        tabIndex={0}
        onScroll={onScroll}
      >
        <div className="said" ref={content}>
          {conversation.also_held_by.length > 0 && (
            <Notice tone="warn">
              {t("{names} also has a mail of this thread.", {
                names: conversation.also_held_by.join(", "),
              })}
            </Notice>
          )}
          {item.conversation === null && (
            <Card title={t("What this is about")}>
              {Object.keys(data).length ? (
                <Value value={data} />
              ) : (
                <Empty>{t("This task has no data.")}</Empty>
              )}
            </Card>
          )}
          {transcript}
          {outgoing.map(({ id, label, isPrivate }) => (
            <Bubble key={id} who={t("Sending…")} isOurs mark={isPrivate ? t("Agents only") : ""}>
              {label}
            </Bubble>
          ))}
          {last?.kind === "typing_started" && (
            <p className="aside">
              {t("{name} is typing", { name: last.nickname })}
              {last.text && `: ${last.text}`}
            </p>
          )}
          {conversation.chat?.ended_at && <p className="aside">{t("The chat has ended.")}</p>}
        </div>
      </div>
      {!follows && unread > 0 && (
        <Button size="xs" radius={0} flex="none" onClick={toEnd}>
          {t("Show the new messages ({count})", { count: unread })}
        </Button>
      )}
    </>
  );
}
