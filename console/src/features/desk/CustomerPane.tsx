import { ActionIcon, Group } from "@mantine/core";
import { IconArrowLeft } from "@tabler/icons-react";
import { useQuery } from "@tanstack/react-query";
import { api, ofTask, ok } from "@/api/client";
import { labelOf } from "@/features/conversation/about";
import { Tags } from "@/features/conversation/Tags";
import { Transcript } from "@/features/conversation/Transcript";
import { Journey } from "@/features/customers/Journey";
import { t } from "@/i18n";
import { formatTime } from "@/i18n/format";
import { Facts, Loaded, Value } from "@/ui/basics";
import { Dialog, openDialog } from "@/ui/dialogs";
import type { Item } from "./state";

// They are shown elsewhere, or are of no use to a person.
const NOT_LISTED = /^(_|GCTI_|(Subject|Nickname|FromPersonal|ThreadId|CustomerClaimed)$)/;

export function CustomerPane({
  item: { task, role, conversation },
  close,
}: {
  item: Item;
  close: () => void;
}) {
  const journey = useQuery({
    queryKey: ["journey", task.id, task.customer_id, role],
    queryFn: () => ok(api.GET("/api/v1/tasks/{task_id}/journey", ofTask(task.id))),
    enabled: task.customer_id !== null && role !== "snoozed",
  });
  const link = (id: string, title: string) => (
    <button
      type="button"
      className="plain link"
      onClick={() => openDialog(<Earlier taskId={task.id} otherId={id} title={title} />)}
    >
      {title}
    </button>
  );
  const told = Object.entries(task.data).filter(
    ([name]) => conversation !== null && !NOT_LISTED.test(name),
  );
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it
    <section className="pane customer" aria-label={t("Customer")} tabIndex={0}>
      <Group gap="xs">
        <ActionIcon
          className="only-narrow"
          variant="default"
          aria-label={t("Conversation")}
          onClick={close}
        >
          <IconArrowLeft size={16} />
        </ActionIcon>
        <h2>{t("Task {id}", { id: task.id })}</h2>
      </Group>
      <Facts
        pairs={[
          [t("Process"), task.process],
          [t("Priority"), task.priority],
          [t("Arrived"), formatTime(task.created_at)],
          [t("Due"), task.due_at && formatTime(task.due_at)],
          ...told.map(([name, value]): [string, React.ReactNode] => [
            `${labelOf(name)} `,
            <Value key={name} value={value} />,
          ]),
        ]}
      />
      <Tags task={task} mayChange={role === "holder"} />
      <h2>{t("Customer")}</h2>
      {journey.isEnabled ? (
        <Loaded query={journey}>
          {(data) => <Journey journey={data} current={task.id} link={link} />}
        </Loaded>
      ) : (
        <p className="quiet words">{t("No profile is shown for this task.")}</p>
      )}
    </section>
  );
}

function Earlier({ taskId, otherId, title }: { taskId: string; otherId: string; title: string }) {
  const query = useQuery({
    queryKey: ["earlier", otherId],
    queryFn: () =>
      ok(
        api.GET("/api/v1/tasks/{task_id}/earlier/{other_id}", {
          params: { path: { task_id: taskId, other_id: otherId } },
        }),
      ),
  });
  return (
    <Dialog title={title} wide>
      <Loaded query={query}>
        {(found) => (
          <>
            {!found.chat && !found.mails.length && <Value value={found.task.data} />}
            <Transcript conversation={found} readOnly />
          </>
        )}
      </Loaded>
    </Dialog>
  );
}
