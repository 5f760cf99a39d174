import "./desk.css";
import { ActionIcon } from "@mantine/core";
import { useInterval } from "@mantine/hooks";
import { IconArrowLeft, IconInbox } from "@tabler/icons-react";
import { useReducer, useState } from "react";
import type { Schema } from "@/api/client";
import { t } from "@/i18n";
import { useCommands } from "@/shell/commands";
import { useAddress } from "@/ui/address";
import { Badge, Empty, Loaded, Notice, useTitle } from "@/ui/basics";
import { NotSent } from "./Composer";
import { CustomerPane } from "./CustomerPane";
import { MailComposer, useDrafts } from "./drafts";
import { farewells, useDesk, useNewsCount, useUnsent } from "./state";
import { TalkPane } from "./TalkPane";
import { WorkPane } from "./WorkPane";

export default function DeskPage() {
  useTitle(t("Desk"));
  return <Loaded query={useDesk()}>{(desk) => <Desk desk={desk} />}</Loaded>;
}

/** Only the agent changes what is open: nothing that arrives or leaves does. */
function Desk({ desk }: { desk: Schema["Desk"] }) {
  const [view, change] = useAddress();
  const [showsCustomer, setShowsCustomer] = useState(false);
  useInterval(useReducer((count) => count + 1, 0)[1], 1000, { autoInvoke: true }); // for the countdowns
  const item = desk.items.find((each) => each.task.id === view.task);
  const draft = useDrafts().data?.items.find((each) => each.id === view.draft);
  function open(wanted: { task?: string; draft?: string }) {
    change({ task: wanted.task, draft: wanted.draft });
    setShowsCustomer(false);
  }
  function step(by: number) {
    const place = item ? desk.items.indexOf(item) + by : 0;
    open({ task: desk.items.at(place % desk.items.length)?.task.id });
  }
  useCommands([
    { label: t("Next in my work"), keys: "Alt+J", run: () => step(1) },
    { label: t("Previous in my work"), keys: "Alt+K", run: () => step(-1) },
  ]);
  const elsewhere = useNewsCount(desk.items.filter((each) => each !== item));
  const back = (
    <ActionIcon
      className="only-phone"
      w="auto"
      px={4}
      flex="none"
      variant="default"
      aria-label={`${t("My work")} ${elsewhere ? t("{count} new", { count: elsewhere }) : ""}`}
      onClick={() => open({})}
    >
      <IconArrowLeft size={16} />
      {elsewhere > 0 && <Badge tone="bad">{elsewhere}</Badge>}
    </ActionIcon>
  );
  const pane = showsCustomer && item ? "customer" : view.task || draft ? "talk" : "work";
  return (
    <div className="desk" data-pane={pane}>
      <WorkPane desk={desk} chosen={view} open={open} />
      {item ? (
        <TalkPane
          key={item.task.id}
          item={item}
          back={back}
          onDone={(task) => open(task ? { task } : {})}
          showCustomer={() => setShowsCustomer(true)}
        />
      ) : (
        <section className="pane talk alone" aria-label={t("Conversation")}>
          {draft ? (
            <div className="log">
              {back}
              <div className="card">
                <h2>{t("New mail")}</h2>
                <MailComposer key={draft.id} draft={draft} onDone={() => open({})} />
              </div>
            </div>
          ) : view.task ? (
            <div className="log">
              {back}
              <Gone id={view.task} />
            </div>
          ) : (
            <Empty>
              <IconInbox size={40} stroke={1.2} aria-hidden />
              {desk.items.length
                ? t("Choose something from your work.")
                : desk.ready
                  ? t("You are ready. New work will appear on the left.")
                  : t("Go ready to be offered work, or ask for the next task.")}
            </Empty>
          )}
        </section>
      )}
      {item && (
        <CustomerPane
          key={`customer ${item.task.id}`}
          item={item}
          close={() => setShowsCustomer(false)}
        />
      )}
    </div>
  );
}

function Gone({ id }: { id: string }) {
  const kept = [useUnsent(id, "reply"), useUnsent(id, "private")].filter(Boolean).join("\n");
  return (
    <>
      <Notice tone="warn">
        {farewells.useValue()[id] ?? t("Task {id} is no longer on your desk.", { id })}
      </Notice>
      <NotSent text={kept} />
    </>
  );
}
