// How a task is named and marked, wherever it is shown.
import { IconChecklist, IconMail, IconMessageCircle, IconPhone } from "@tabler/icons-react";
import type { Task } from "@/api/client";
import { t } from "@/i18n";
import { formatLength, now } from "@/i18n/format";
import { Badge, type Tone } from "@/ui/basics";

const ICONS = new Map([
  ["chat", IconMessageCircle],
  ["email", IconMail],
  ["callback", IconPhone],
]);

function said(task: Task, ...keys: string[]): string {
  return (
    keys
      .map((key) => task.data[key])
      .find((value): value is string => typeof value === "string" && value !== "") ?? ""
  );
}

export function customerOf(task: Task): string {
  const name = `${said(task, "FirstName")} ${said(task, "LastName")}`.trim();
  return (
    name ||
    said(task, "Nickname", "FromPersonal", "FromAddress", "EmailAddress", "PhoneNumber") ||
    (task.customer_id ?? "")
  );
}

export function subjectOf(task: Task): string {
  return (
    said(task, "Subject", "subject", "title") ||
    [task.process, task.capture_id].filter(Boolean).join(" · ")
  );
}

/** For the keys that Cordboard itself puts into a task's data or a profile. */
export function labelOf(key: string): string {
  const labels = new Map([
    ["EmailAddress", t("Mail address")],
    ["FromAddress", t("From")],
    ["FirstName", t("First name")],
    ["LastName", t("Last name")],
    ["Page", t("Page")],
  ]);
  return labels.get(key) ?? key;
}

export function MediaIcon({ type }: { type: string }) {
  const Icon = ICONS.get(type) ?? IconChecklist;
  return <Icon size={16} stroke={1.7} role="img" aria-label={type} style={{ flex: "none" }} />;
}

export function StatusBadge({ task }: { task: Task }) {
  const shown: Record<Task["status"] | NonNullable<Task["outcome"]>, [string, Tone]> = {
    new: [t("New"), "plain"],
    captured: [t("Scheduled"), "plain"],
    queued: [t("Queued"), "info"],
    offered: [t("Offered"), "info"],
    assigned: [t("Assigned"), "good"],
    held: [task.snoozed_until ? t("Snoozed") : t("Held"), "warn"],
    error_held: [t("Held after an error"), "bad"],
    completed: [t("Completed"), "plain"],
    canceled: [t("Canceled"), "plain"],
    rejected: [t("Rejected"), "plain"],
    abandoned: [t("Abandoned"), "warn"],
    expired: [t("Expired"), "warn"],
    stopped: [t("Stopped"), "warn"],
  };
  const [text, tone] = shown[task.outcome ?? task.status];
  return <Badge tone={tone}>{text}</Badge>;
}

export function DeadlineBadge({ task }: { task: Task }) {
  if (task.paused_left_s)
    return (
      <Badge>{t("Paused with {time} left", { time: formatLength(task.paused_left_s) })}</Badge>
    );
  if (!task.due_at || (task.outcome && task.outcome !== "completed")) return null;
  if (task.outcome)
    return task.sla === "met" ? (
      <Badge tone="good">{t("In time")}</Badge>
    ) : (
      <Badge tone="bad">{t("Late")}</Badge>
    );
  const left = (Date.parse(task.due_at) - now()) / 1000;
  if (left < 0) return <Badge tone="bad">{t("{time} late", { time: formatLength(-left) })}</Badge>;
  return (
    <Badge tone={left < 300 ? "warn" : "plain"}>
      {t("{time} left", { time: formatLength(left) })}
    </Badge>
  );
}

/** Only while the customer has had no answer. */
export function ResponseBadge({ task }: { task: Task }) {
  if (!task.respond_by || task.responded_at || task.outcome) return null;
  const left = (Date.parse(task.respond_by) - now()) / 1000;
  if (left < 0)
    return (
      <Badge tone="bad">{t("First response {time} late", { time: formatLength(-left) })}</Badge>
    );
  return (
    <Badge tone={left < 300 ? "warn" : "plain"}>
      {t("Respond within {time}", { time: formatLength(left) })}
    </Badge>
  );
}
