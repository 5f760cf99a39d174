// The dialogs that end a task, or pass it on.
import { Checkbox, NativeSelect, Radio, Stack, Textarea, TextInput } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { type KeyboardEvent, useState } from "react";
import { api, ofTask, ok, refresh, type Schema, type Task } from "@/api/client";
import { t } from "@/i18n";
import { fromWallTime, now, toWallTime } from "@/i18n/format";
import { solutionOf } from "@/shell/session";
import { Loaded, Notice, tell } from "@/ui/basics";
import { FormDialog, textOf } from "@/ui/dialogs";
import { useDraftOf } from "./drafts";
import { delivered } from "./sending";
import { useColleagues, useUnsent } from "./state";

type Props = { task: Task; onDone: (nextId?: string) => void };

const TAKES_NEXT = "cordboard takes next";

const HOUR_MS = 3_600_000;

export function useChoices() {
  return useQuery({ queryKey: ["choices"], queryFn: () => ok(api.GET("/api/v1/me/choices")) });
}

function asChoice({ name, display_name, state, in_hand }: Schema["Colleague"]) {
  const words = { free: t("free"), busy: t("busy"), paused: t("paused"), away: t("away") }[state];
  return {
    value: name,
    label: `${display_name}: ${words}${in_hand ? `, ${t("{count} in hand", { count: in_hand })}` : ""}`,
  };
}

function UnsentWarning({ task }: { task: Task }) {
  const [draft, message] = [useDraftOf(task), useUnsent(task.id, "reply")];
  return (
    (draft || message) && (
      <Notice tone="warn">{t("You have begun an answer, and have not sent it.")}</Notice>
    )
  );
}

async function finish(call: Promise<unknown>, onDone: () => void): Promise<void> {
  await call;
  onDone();
  await refresh("desk");
}

export const complete = ({ task, onDone }: Props, disposition: string | null) =>
  finish(
    ok(api.POST("/api/v1/tasks/{task_id}/complete", { ...ofTask(task.id), body: { disposition } })),
    onDone,
  );

function submitOnEnter(event: KeyboardEvent<HTMLSelectElement>): void {
  if (event.key !== "Enter") return;
  event.preventDefault();
  event.currentTarget.form?.requestSubmit();
}

export function CompleteDialog({ task, onDone, results }: Props & { results?: string[] }) {
  const usual = useChoices().data?.dispositions ?? [];
  const dispositions = results ?? usual;
  async function submit(form: FormData) {
    const disposition = textOf(form, "disposition") || null;
    await delivered(task.id);
    localStorage.setItem(TAKES_NEXT, form.has("next") ? "yes" : "");
    if (!form.has("next")) return complete({ task, onDone }, disposition);
    const next = await ok(
      api.POST("/api/v1/me/next", { body: { complete: { id: task.id, disposition } } }),
    );
    onDone();
    await refresh("desk");
    if (next) onDone(next.id);
    else tell(t("Nothing is waiting that you have room for."));
  }
  const common = { name: "disposition", label: t("Disposition"), "data-autofocus": true };
  return (
    <FormDialog title={t("Complete this task")} confirm={t("Complete")} submit={submit}>
      <UnsentWarning task={task} />
      {dispositions.length ? (
        <NativeSelect
          {...common}
          data={results ? ["", ...results] : dispositions}
          required={!!results}
          onKeyDown={submitOnEnter}
        />
      ) : (
        <TextInput {...common} />
      )}
      <Checkbox
        name="next"
        label={t("Then take my next task")}
        defaultChecked={!!localStorage.getItem(TAKES_NEXT)}
      />
      {task.media_type === "chat" && <p className="quiet words">{t("This also ends the chat.")}</p>}
    </FormDialog>
  );
}

/** With its first choices it goes back to the queue, for anyone else. */
export function TransferDialog({ task, onDone }: Props) {
  const colleagues = useColleagues(task);
  const processes =
    solutionOf(task)
      ?.processes.map((each) => each.name)
      .filter((name) => name !== task.process) ?? [];
  async function submit(form: FormData) {
    const [agent, process, reason] = ["agent", "process", "note"].map(
      (name) => textOf(form, name) || null,
    );
    await delivered(task.id);
    const call =
      agent || process
        ? api.POST("/api/v1/tasks/{task_id}/transfer", {
            ...ofTask(task.id),
            body: { agent, process, reason },
          })
        : api.POST("/api/v1/tasks/{task_id}/release", { ...ofTask(task.id), body: { reason } });
    await finish(ok(call), onDone);
  }
  return (
    <FormDialog title={t("Transfer this task")} confirm={t("Transfer")} submit={submit}>
      <UnsentWarning task={task} />
      <Loaded query={colleagues}>
        {({ items }) => (
          <NativeSelect
            name="agent"
            description={
              items.every((each) => each.state === "away") &&
              t("Nobody else is here, so it will wait.")
            }
            label={t("To agent")}
            data={[{ value: "", label: t("Whoever is next") }, ...items.map(asChoice)]}
          />
        )}
      </Loaded>
      <NativeSelect
        name="process"
        label={t("To process")}
        data={[{ value: "", label: t("The same") }, ...processes]}
      />
      <Textarea name="note" label={t("Note for your colleague")} maxLength={2000} data-autofocus />
    </FormDialog>
  );
}

export function ConsultDialog({ task }: { task: Task }) {
  const colleagues = useColleagues(task);
  async function submit(form: FormData) {
    const [agent, question] = [textOf(form, "agent"), textOf(form, "question")];
    await ok(
      api.POST("/api/v1/tasks/{task_id}/invitations", {
        ...ofTask(task.id),
        body: { agent, hidden: !form.has("seen") },
      }),
    );
    const text = [t("I have invited {name}.", { name: agent }), question].join(" ").trim();
    const body = { text, for_agents: true };
    await ok(api.POST("/api/v1/tasks/{task_id}/messages", { ...ofTask(task.id), body }));
  }
  return (
    <FormDialog title={t("Consult a colleague")} confirm={t("Invite")} submit={submit}>
      <Loaded query={colleagues}>
        {({ items }) => (
          <NativeSelect name="agent" label={t("Colleague")} data={items.map(asChoice)} required />
        )}
      </Loaded>
      <Textarea name="question" label={t("Note for your colleague")} maxLength={2000} />
      <Checkbox name="seen" label={t("The customer sees them, and what they write")} />
    </FormDialog>
  );
}

export function SnoozeDialog({ task, canBeAnswered, onDone }: Props & { canBeAnswered: boolean }) {
  const [when, setWhen] = useState(canBeAnswered ? "answer" : "hour");
  const tomorrow = `${toWallTime(now() + 24 * HOUR_MS).slice(0, 10)}T09:00`;
  async function submit(form: FormData) {
    const wall = { tomorrow, other: textOf(form, "until") }[when];
    const until = wall
      ? fromWallTime(wall)
      : when === "hour"
        ? new Date(now() + HOUR_MS).toISOString()
        : null;
    await delivered(task.id);
    await finish(
      ok(api.POST("/api/v1/tasks/{task_id}/snooze", { ...ofTask(task.id), body: { until } })),
      onDone,
    );
  }
  return (
    <FormDialog title={t("Snooze this task")} confirm={t("Snooze")} submit={submit}>
      <Radio.Group
        value={when}
        onChange={setWhen}
        label={t("It frees your place, and comes back to you")}
      >
        <Stack gap="xs" mt="xs">
          {canBeAnswered && (
            <Radio
              value="answer"
              label={t("When the customer answers, or in a week")}
              data-autofocus
            />
          )}
          <Radio value="hour" label={t("In an hour")} data-autofocus />
          <Radio value="tomorrow" label={t("Tomorrow at 9")} />
          <Radio value="other" label={t("At another time")} />
        </Stack>
      </Radio.Group>
      {when === "other" && (
        <TextInput
          name="until"
          type="datetime-local"
          label={t("Until")}
          defaultValue={tomorrow}
          required
        />
      )}
    </FormDialog>
  );
}
