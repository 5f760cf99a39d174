import { Group } from "@mantine/core";
import type { ReactNode } from "react";
import type { Schema } from "@/api/client";
import { labelOf } from "@/features/conversation/about";
import { t, word } from "@/i18n";
import { formatLength, formatTime } from "@/i18n/format";
import { Badge, Notice, Value } from "@/ui/basics";

type Service = Schema["JourneyService"];
type OfTask = { subject?: string; is_claimed?: boolean } | undefined;

const taskPart = (service?: Service) =>
  (service?.is_task ? service.extensions.Task : undefined) as OfTask;

/** A customer's profile and timeline, newest first. `link` makes an earlier task's title lead to it. */
export function Journey(props: {
  journey: Schema["Journey"];
  current?: string;
  link: (id: string, title: string) => ReactNode;
}) {
  const { attributes, extensions, services } = props.journey;
  const labelled = Object.fromEntries(
    Object.entries(attributes).map(([key, value]) => [labelOf(key), value]),
  );
  return (
    <>
      {taskPart(services.find((each) => each.id === props.current))?.is_claimed && (
        <Notice tone="warn">
          {t(
            "This person only typed the customer's address. Check who they are before you tell them any of this.",
          )}
        </Notice>
      )}
      <Value value={{ [t("Customer")]: props.journey.customer_id, ...labelled, ...extensions }} />
      <h3>{t("Journey")}</h3>
      {!services.length && <p className="quiet">{t("No contact yet.")}</p>}
      <ol className="timeline">
        {services.toReversed().map((service) => {
          const { summary, steps } = service;
          const { Task: _, ...others } = service.extensions;
          const title = [summary.type ?? t("Service"), taskPart(service)?.subject]
            .filter(Boolean)
            .join(": ");
          const isCurrent = service.id === props.current;
          return (
            <li key={`${service.is_task} ${service.id}`}>
              <Group gap={6}>
                <b>{service.is_task && !isCurrent ? props.link(service.id, title) : title}</b>
                {summary.completed_at ? (
                  <Badge>{summary.disposition ?? t("Ended")}</Badge>
                ) : (
                  <Badge tone="info">{isCurrent ? t("This task") : t("Open")}</Badge>
                )}
                {taskPart(service)?.is_claimed && (
                  <Badge tone="warn">{t("Identity not proved")}</Badge>
                )}
              </Group>
              <div className="small quiet">
                {[formatTime(summary.started_at), service.media_type].filter(Boolean).join(" · ")}
              </div>
              <div className="small">{steps.map(describe).join(" → ")}</div>
              <Value value={service.is_task ? others : service.extensions} />
            </li>
          );
        })}
      </ol>
    </>
  );
}

function describe({
  type,
  agent,
  started_at,
  completed_at,
  disposition,
}: Schema["JourneyStep"]): string {
  const length = completed_at
    ? formatLength((Date.parse(completed_at) - Date.parse(started_at)) / 1000)
    : t("now");
  return `${word(type ?? "")} (${[agent, length, disposition].filter(Boolean).join(", ")})`;
}
