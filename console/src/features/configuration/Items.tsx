// A table of things of one kind, and the dialog that adds, changes or removes one.
import { ActionIcon, Button, Group } from "@mantine/core";
import { IconArrowUp } from "@tabler/icons-react";
import { type ReactNode, useState } from "react";
import { t } from "@/i18n";
import { attempt, Card, Notice, Table } from "@/ui/basics";
import { FormDialog, openDialog } from "@/ui/dialogs";
import { changed, type Draft, edit, tenantOf, type Values } from "./draft";
import { type Field, Fields, readFields } from "./fields";

/** Where the things are in a tenant's values. */
export type Place = {
  get: (tenant: Values) => Values[];
  set: (tenant: Values, items: Values[]) => void;
};
/** Shown under a form. `preview` gives the draft as it would be with the form saved. */
export type Extra = (preview: (form: FormData) => Promise<Draft>) => ReactNode;

export function listPlace(key: string, owner = (tenant: Values) => tenant): Place {
  return {
    get: (tenant) => owner(tenant)[key] ?? [],
    set: (tenant, items) => Object.assign(owner(tenant), { [key]: items }),
  };
}

/** For things that the file has as a mapping by name. */
export function namedPlace(key: string, within?: string): Place {
  return {
    get: (tenant) =>
      Object.entries((within ? tenant[within] : tenant)?.[key] ?? {}).map(([name, each]) => ({
        name,
        ...(each as Values),
      })),
    set(tenant, items) {
      const byName = Object.fromEntries(items.map(({ name, ...rest }) => [name, rest]));
      if (Object.keys(byName).length < items.length) throw new Error(t("That name is in use."));
      Object.assign(
        tenant,
        within ? { [within]: { ...tenant[within], [key]: byName } } : { [key]: byName },
      );
    },
  };
}

export function Items(props: {
  draft: Draft;
  title: string;
  add: string;
  place: Place;
  fields: (isNew: boolean) => Field[];
  start?: () => Values;
  columns: [heading: string, cell: (item: Values, index: number) => ReactNode][];
  /** Where others refer to one by its name. They follow a new name. */
  namedAs?: (tenant: Values) => [owners: Values[], key: string];
  isOrdered?: boolean;
  extra?: Extra;
}) {
  const { draft, place, columns } = props;
  const items = place.get(tenantOf(draft));
  const put = (next: Values[]) => (tenant: Values) => place.set(tenant, next);
  function open(index: number) {
    const item = items[index];
    const [fields, values] = [props.fields(!item), item ?? props.start?.()];
    const saved = (form: FormData) => (tenant: Values) => {
      const next = readFields(fields, form, values);
      put(items.toSpliced(index, 1, next))(tenant);
      if (item && props.namedAs) rename(props.namedAs(tenant), item.name, next.name);
    };
    openDialog(
      <FormDialog
        wide
        title={item ? (item.name ?? props.title) : props.add}
        confirm={t("Done")}
        submit={(form) => edit(draft, saved(form))}
        others={item ? [[t("Remove"), () => edit(draft, put(items.toSpliced(index, 1)))]] : []}
      >
        <Fields fields={fields} values={values} />
        {props.extra?.((form) => changed(draft, saved(form)))}
      </FormDialog>,
    );
  }
  const raise = attempt((index: number) =>
    edit(draft, put(items.toSpliced(index - 1, 2, ...items.slice(index - 1, index + 1).reverse()))),
  );
  return (
    <Card
      title={props.title}
      tools={
        <Button size="xs" variant="default" onClick={() => open(items.length)}>
          {props.add}
        </Button>
      }
    >
      <Table
        label={props.title}
        headings={[...columns.map(([heading]) => heading), t("Change")]}
        empty={t("There is none yet.")}
        rows={items.map((item, index) => [
          ...columns.map(([, cell]) => cell(item, index)),
          <Group key="change" gap={6} wrap="nowrap">
            <Button
              size="xs"
              variant="default"
              aria-label={t("Edit {name}", { name: item.name ?? index + 1 })}
              onClick={() => open(index)}
            >
              {t("Edit")}
            </Button>
            {props.isOrdered && index > 0 && (
              <ActionIcon
                size={30}
                variant="default"
                aria-label={t("Move up")}
                onClick={() => raise(index)}
              >
                <IconArrowUp size={14} />
              </ActionIcon>
            )}
          </Group>,
        ])}
      />
    </Card>
  );
}

function rename([owners, key]: [Values[], string], old: string, name: string): void {
  for (const owner of owners) if (owner[key] === old) owner[key] = name;
}

/** A button inside a form, and what came of it. */
export function Test({
  label,
  run,
}: {
  label: string;
  run: (form: FormData) => Promise<ReactNode>;
}) {
  const [{ isBusy, shown }, set] = useState<{ isBusy?: boolean; shown?: ReactNode }>({});
  async function start(form: HTMLFormElement | null) {
    set({ isBusy: true });
    const shown = await run(new FormData(form ?? undefined)).catch((error: Error) => (
      <Notice tone="bad">{error.message}</Notice>
    ));
    set({ shown });
    form?.addEventListener("input", () => set({}), { once: true }); // It is true no longer.
  }
  return (
    <>
      <div>
        <Button
          variant="default"
          loading={isBusy}
          onClick={(event) => start(event.currentTarget.form)}
        >
          {label}
        </Button>
      </div>
      {shown}
    </>
  );
}
