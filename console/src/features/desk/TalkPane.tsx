import { ActionIcon, Button, Group } from "@mantine/core";
import { IconUser } from "@tabler/icons-react";
import { type ReactNode, useEffect, useRef } from "react";
import { api, isRefusal, ofTask, ok, refresh } from "@/api/client";
import { customerOf, DeadlineBadge, ResponseBadge, subjectOf } from "@/features/conversation/about";
import { useConversation } from "@/features/conversation/useConversation";
import { t } from "@/i18n";
import { useCommands } from "@/shell/commands";
import { attempt, Loaded } from "@/ui/basics";
import { type Choice, openDialog } from "@/ui/dialogs";
import { CompleteDialog, ConsultDialog, SnoozeDialog, TransferDialog } from "./actions";
import { CallBar } from "./CallBar";
import { Composer } from "./Composer";
import { Log } from "./Log";
import { type Item, isOffer } from "./state";

export function TalkPane(props: {
  item: Item;
  back: ReactNode;
  onDone: (nextId?: string) => void;
  showCustomer: () => void;
}) {
  const { item, onDone } = props;
  const { task, role } = item;
  const query = useConversation(task.id, "desk");
  const hasGone = isRefusal(query.error) && [403, 409].includes(query.error.status); // The desk is about to say why.
  const chat = query.data?.chat;
  const pane = useRef<HTMLElement>(null);
  useEffect(() => {
    // The control that opened it may have gone, and the keyboard's place with it.
    if (role !== "offered" && document.activeElement === document.body) pane.current?.focus();
  }, [role]);
  const act = attempt(async (action: "wake" | "leave") => {
    await ok(api.POST(`/api/v1/tasks/{task_id}/${action}`, ofTask(task.id)));
    onDone();
    await refresh("desk");
  });
  const [holds, isLive] = [role === "holder", !!chat && !chat.ended_at];
  const actions: (Choice | false | undefined)[] = [
    holds &&
      isLive && {
        label: t("Consult"),
        keys: "Alt+I",
        run: () => openDialog(<ConsultDialog task={task} />),
      },
    holds &&
      (item.conversation !== "chat" || (isLive && chat?.is_async)) && {
        label: t("Snooze"),
        keys: "Alt+S",
        run: () =>
          openDialog(
            <SnoozeDialog task={task} canBeAnswered={item.conversation !== null} onDone={onDone} />,
          ),
      },
    holds &&
      !chat?.ended_at && {
        label: t("Transfer"),
        keys: "Alt+T",
        run: () => openDialog(<TransferDialog task={task} onDone={onDone} />),
      },
    holds && {
      label: t("Complete"),
      keys: "Alt+C",
      run: () =>
        openDialog(
          <CompleteDialog task={task} onDone={onDone} results={query.data?.call?.results} />,
        ),
    },
    role === "guest" && { label: t("Leave"), run: () => act("leave") },
    role === "snoozed" && { label: t("Wake now"), run: () => act("wake") },
  ];
  useCommands([
    ...actions,
    holds && {
      label: t("Add a tag"),
      keys: "Alt+G",
      run: () => document.getElementById("new-tag")?.focus(),
    },
  ]);
  return (
    <section className="pane talk" ref={pane} tabIndex={-1} aria-label={t("Conversation")}>
      <div className="pane-head">
        <Group justify="space-between" gap="xs">
          <Group gap="xs" wrap="nowrap" miw={0} flex="1 1 200px">
            {props.back}
            <div className="clip">
              <h2 className="clip">{customerOf(task) || t("Task {id}", { id: task.id })}</h2>
              <div className="clip small quiet">{subjectOf(task)}</div>
            </div>
            <DeadlineBadge task={task} />
            <ResponseBadge task={task} />
            <ActionIcon
              className="only-narrow"
              ml="auto"
              size={30}
              variant="default"
              aria-label={t("Customer")}
              onClick={props.showCustomer}
            >
              <IconUser size={16} />
            </ActionIcon>
          </Group>
          <Group gap={6}>
            {actions.map(
              (each) =>
                each && (
                  <Button
                    key={each.label}
                    size="xs"
                    px={10}
                    variant={each.keys === "Alt+C" ? "filled" : "default"}
                    title={each.keys}
                    onClick={each.run}
                  >
                    {each.label}
                  </Button>
                ),
            )}
          </Group>
        </Group>
      </div>
      <Loaded query={{ ...query, error: hasGone ? null : query.error }}>
        {(conversation) => (
          <>
            {conversation.call && (
              <CallBar task={task} call={conversation.call} holds={holds} onDone={onDone} />
            )}
            <Log item={item} conversation={conversation} />
            {!isOffer(item) && <Composer item={item} conversation={conversation} />}
          </>
        )}
      </Loaded>
    </section>
  );
}
