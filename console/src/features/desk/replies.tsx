import { Button, Checkbox, Textarea, TextInput } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { api, ok, refresh, type Schema, type Task } from "@/api/client";
import { customerOf } from "@/features/conversation/about";
import { t } from "@/i18n";
import { session, useSession } from "@/shell/session";
import { FormDialog, openDialog, Picker, textOf } from "@/ui/dialogs";

export function useReplies(tenant?: string) {
  return useQuery({
    queryKey: ["replies", tenant],
    queryFn: () => ok(api.GET("/api/v1/replies", { params: { query: { tenant } } })),
  });
}

function filledIn(text: string, task?: Task): string {
  const { me } = session();
  const known = task && customerOf(task);
  const name = known && !known.includes("@") && known !== task.customer_id ? known : "";
  const values: Record<string, string> = {
    name,
    first_name: name.split(" ")[0] ?? "",
    agent: me.first_name ?? me.name,
  };
  // With no name, "Hello {{name}}," becomes "Hello,".
  return text.replace(/( ?)\{\{(name|first_name|agent)}}/g, (_, space, key) =>
    values[key] ? space + values[key] : "",
  );
}

/** `insert` gets the reply, or all that was typed from the slash on if none is chosen. */
export function ReplyPicker({
  task,
  typed,
  insert,
}: {
  task?: Task;
  typed?: string;
  insert: (text: string) => void;
}) {
  const choices = (useReplies().data?.items ?? []).map(({ shortcut, text }) => ({
    label: shortcut,
    detail: filledIn(text, task),
    run: () => insert(filledIn(text, task)),
  }));
  return (
    <Picker
      title={t("Saved replies")}
      choices={choices}
      empty={t("No saved reply matches.")}
      onDismiss={(rest) => typed && insert(typed + rest)}
      dismissedBy={typed ? /^\s|\// : undefined}
      footer={
        <Button variant="default" onClick={() => openDialog(<ReplyDialog />)}>
          {t("New saved reply")}
        </Button>
      }
    />
  );
}

export function ReplyDialog({ reply, tenant }: { reply?: Schema["SavedReply"]; tenant?: string }) {
  const remove = () =>
    reply &&
    ok(api.DELETE("/api/v1/replies/{reply_id}", { params: { path: { reply_id: reply.id } } }));
  async function submit(form: FormData) {
    const body = {
      shortcut: textOf(form, "shortcut"),
      text: textOf(form, "text"),
      shared: form.has("shared"),
    };
    const saved = await ok(api.PUT("/api/v1/replies", { params: { query: { tenant } }, body }));
    if (saved.id !== reply?.id) await remove();
    await refresh("replies");
  }
  const others: [string, () => Promise<unknown>][] = reply
    ? [[t("Delete"), async () => Promise.resolve(remove()).then(() => refresh("replies"))]]
    : [];
  return (
    <FormDialog
      title={reply ? reply.shortcut : t("New saved reply")}
      submit={submit}
      others={others}
    >
      <TextInput
        name="shortcut"
        label={t("Shortcut")}
        defaultValue={reply?.shortcut}
        required
        data-autofocus
      />
      <Textarea
        name="text"
        label={t("Text")}
        description={t("These are filled in: {names}", {
          names: "{{name}}, {{first_name}}, {{agent}}",
        })}
        defaultValue={reply?.text}
        rows={5}
        required
      />
      {useSession().supervises && (
        <Checkbox
          name="shared"
          label={t("Share it with the whole team")}
          defaultChecked={reply?.shared}
        />
      )}
    </FormDialog>
  );
}
