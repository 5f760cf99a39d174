// What the desk knows. It is followed on every page, so that an offer is never missed.
import { useQuery } from "@tanstack/react-query";
import { useEffect, useRef } from "react";
import { api, hasLeft, ofTask, ok, queries, type Schema, type Task } from "@/api/client";
import { paced, useStream } from "@/api/live";
import { customerOf, subjectOf } from "@/features/conversation/about";
import { t } from "@/i18n";
import { clock } from "@/i18n/format";
import { session } from "@/shell/session";
import { tell } from "@/ui/basics";
import { createStore } from "@/ui/store";
import { alertAgent } from "./alerts";

export type Item = Schema["DeskItem"];

const SEEN = "cordboard seen";
const OWN = ["desk", "items"];
const refreshDesk = paced(0, "desk");

/** How many of each chat's customer messages the agent has had before their eyes. */
const seen = createStore<Record<string, number>>(JSON.parse(sessionStorage.getItem(SEEN) ?? "{}"));
/** Why each task that someone else took away has gone. */
export const farewells = createStore<Record<string, string>>({});

export function useDesk(isWanted = true) {
  return useQuery({
    queryKey: OWN,
    enabled: isWanted,
    async queryFn() {
      const desk = await ok(api.GET("/api/v1/me/desk"));
      const ahead = Date.parse(desk.at) - Date.now();
      clock.aheadMs = Math.abs(ahead) > 3000 ? ahead : 0;
      return desk;
    },
  });
}

export const isOffer = (item: Item) => item.role === "offered" || item.role === "invited";

export function useUnread(): (item: Item) => number {
  const counts = seen.useValue();
  return (item) =>
    isOffer(item) || item.role === "snoozed"
      ? 0
      : Math.max(0, item.customer_messages - (counts[item.task.id] ?? 0));
}

/** The number of offers and unread messages among these. */
export function useNewsCount(items: Item[] = []): number {
  const unread = useUnread();
  return items.reduce((sum, item) => sum + unread(item) + Number(isOffer(item)), 0);
}

export function markSeen(id: string, count: number): void {
  if (seen.get()[id] === count) return;
  seen.set({ ...seen.get(), [id]: count });
  sessionStorage.setItem(SEEN, JSON.stringify(seen.get()));
}

const knownItems = () => queries.getQueryData<Schema["Desk"]>(OWN)?.items ?? [];

export const openChats = () =>
  knownItems().filter(
    (each) => each.conversation === "chat" && each.role === "holder" && !each.has_ended,
  );

export function useColleagues(task: Task) {
  return useQuery({
    queryKey: ["colleagues", task.id],
    queryFn: () => ok(api.GET("/api/v1/tasks/{task_id}/colleagues", ofTask(task.id))),
    gcTime: 0,
  });
}

/** Gives the number of offers and unread messages. */
export function useDeskWatch(isAgent: boolean): number {
  const items = useDesk(isAgent).data?.items;
  const before = useRef<Item[]>(undefined);
  useStream("/me/desk/events", heard, isAgent);
  useEffect(() => {
    for (const item of before.current ? (items ?? []) : []) {
      const old = before.current?.find((each) => each.task.id === item.task.id);
      const who = customerOf(item.task) || subjectOf(item.task);
      if (isOffer(item) && old?.role !== item.role)
        alertAgent(t("New work for you"), who, item.task.id);
      else if (old && item.customer_messages > old.customer_messages && !document.hasFocus())
        alertAgent(who, item.last_words ?? "", item.task.id);
    }
    before.current = items;
  }, [items]);
  useEffect(() => {
    const warn = (event: Event) => openChats().length > 0 && !hasLeft() && event.preventDefault();
    addEventListener("beforeunload", warn);
    return () => removeEventListener("beforeunload", warn);
  }, []);
  return useNewsCount(items);
}

function heard(data: unknown): void {
  for (const event of (data ?? []) as Schema["TaskEvent"][]) {
    const text = event.actor !== session().me.name && farewell(event);
    if (!text || (event.event === "offer_timed_out" && farewells.get()[event.task_id] === text))
      continue;
    const reason = event.details.reason;
    const whole = reason ? `${text} ${t("Reason: {reason}", { reason: String(reason) })}` : text;
    farewells.set({ ...farewells.get(), [event.task_id]: whole });
    const task = knownItems().find((each) => each.task.id === event.task_id)?.task;
    tell([task && customerOf(task), whole].filter(Boolean).join(": "), true);
  }
  refreshDesk();
}

function farewell({ event, actor, task_id: id }: Schema["TaskEvent"]): string | undefined {
  if (event === "offer_timed_out") return t("The offer of task {id} timed out.", { id });
  if (event === "abandoned") return t("The customer of task {id} has left.", { id });
  if (event === "transferred") return t("{actor} reassigned task {id}.", { actor, id });
  if (["canceled", "completed", "erased"].includes(event))
    return t("{actor} ended task {id}.", { actor, id });
  if (["held", "released", "restarted", "error_held"].includes(event))
    return t("{actor} took task {id} back.", { actor, id });
}

const writes = createStore(0);

/** What is half written belongs to its task, and outlasts a reload. */
export const unsent = {
  key: (id: string, kind: string) => `cordboard draft ${session().me.name} ${id} ${kind}`,
  get: (id: string, kind: string) => localStorage.getItem(unsent.key(id, kind)) ?? "",
  set(id: string, kind: string, text: string) {
    if (text) localStorage.setItem(unsent.key(id, kind), text);
    else localStorage.removeItem(unsent.key(id, kind));
    writes.set(writes.get() + 1);
  },
};

/** A mail's draft is not counted, as the server has it. */
export const hasUnsent = () =>
  knownItems().some(({ task }) => unsent.get(task.id, "reply") || unsent.get(task.id, "private"));

export function useUnsent(id: string, kind: string): string {
  writes.useValue();
  return unsent.get(id, kind);
}
