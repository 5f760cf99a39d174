import { Button, Group, NativeSelect, TextInput } from "@mantine/core";
import { useDebouncedCallback } from "@mantine/hooks";
import { IconSearch } from "@tabler/icons-react";
import { useQuery } from "@tanstack/react-query";
import { type ReactNode, useEffect, useReducer, useRef, useState } from "react";
import { Link, useLocation, useSearch } from "wouter";
import { api, ok, type Schema } from "@/api/client";
import { t, word } from "@/i18n";
import { useCommands } from "@/shell/commands";
import { NoSolution } from "@/shell/NoSolution";
import { session, useSession } from "@/shell/session";
import { useAddress } from "@/ui/address";
import { Empty, Loaded, Notice, Page } from "@/ui/basics";
import { FormDialog, openDialog } from "@/ui/dialogs";
import { attributeNamed, useIcons, useVocabulary } from "./attributes";
import { ColumnChoice, columnsIn } from "./columns";
import { ExportDialog } from "./ExportDialog";
import { FilterDialog } from "./FilterDialog";
import { JobDialog } from "./JobDialog";
import { NewTaskDialog } from "./NewTaskDialog";
import { type Operation, OperationButtons } from "./operations";
import { useScope } from "./scope";
import { ALL, countOf, NONE, type Selection } from "./selection";
import { TaskTable } from "./TaskTable";
import { PAGE_SIZE, useList } from "./useList";

const POINTER_REST_MS = 1500;

type Scope = NonNullable<ReturnType<typeof useScope>[0]>;

export default function ListPage() {
  const [scope, chooser] = useScope();
  return scope ? (
    <WithFilters scope={scope} chooser={chooser} />
  ) : (
    <NoSolution title={t("Tasks")} />
  );
}

function WithFilters({ scope, chooser }: { scope: Scope; chooser: ReactNode }) {
  const { tenant } = scope.solution;
  const vocabulary = useVocabulary(tenant);
  const filters = useQuery({
    queryKey: ["filters", tenant],
    queryFn: () => ok(api.GET("/api/v1/filters", { params: { query: { tenant } } })),
  });
  const [, navigate] = useLocation();
  const create = () =>
    openDialog(
      <NewTaskDialog solution={scope.solution} onMade={(id) => navigate(`/tasks/${id}`)} />,
    );
  const mayCreate = useSession().may("modify");
  useCommands([mayCreate && { label: t("New task"), keys: "n", run: create }]);
  return (
    <Page
      title={t("Tasks")}
      tools={
        mayCreate && (
          <Button size="xs" onClick={create}>
            {t("New task")}
          </Button>
        )
      }
    >
      <Loaded query={filters}>
        {({ items }) => (
          <Loaded query={vocabulary}>
            {(words) => <List scope={scope} chooser={chooser} filters={items} vocabulary={words} />}
          </Loaded>
        )}
      </Loaded>
    </Page>
  );
}

function List({
  scope,
  chooser,
  filters,
  vocabulary,
}: {
  scope: Scope;
  chooser: ReactNode;
  filters: Schema["SavedFilter"][];
  vocabulary: Schema["Vocabulary"];
}) {
  const { solution, part } = scope;
  const { me, settings } = useSession();
  const [view, change] = useAddress();
  const search = useSearch();
  useEffect(() => sessionStorage.setItem("cordboard list", search), [search]);
  const filter = [view.filter, settings.default_filter, "Current", filters[0]?.name].flatMap(
    (name) => filters.filter((each) => each.name === name),
  )[0];
  const sorted = {
    name: view.sort ?? "core.createdDateTime",
    direction: view.direction === "ascending" ? "ascending" : "descending",
  } as const;
  const request = {
    ...{
      solution: solution.id,
      tenant: solution.tenant,
      filter: filter?.name,
      text: view.text,
      where: view.where,
    },
    ...(part && { [part.kind]: part.name }),
    order_by: sorted.name,
    descending: sorted.direction === "descending",
  };
  // A selection is of one list, and ends with it.
  const asked = JSON.stringify(request);
  const [picked, setPicked] = useState({ asked, selection: NONE });
  if (picked.asked !== asked) setPicked({ asked, selection: NONE });
  const { selection } = picked;
  const select = (next: Selection) => setPicked({ asked, selection: next });
  // Rows do not move under a pointer that is on its way to one.
  const pointedAt = useRef(-POINTER_REST_MS);
  const pointerRests = useDebouncedCallback(
    () => query.data?.isStill && query.refetch(),
    POINTER_REST_MS + 50,
  );
  const { query, renew, settledId } = useList(
    request,
    Number(view.page) || 1,
    () =>
      selection.isAll ||
      selection.ids.length > 0 ||
      performance.now() - pointedAt.current < POINTER_REST_MS,
  );
  const { total = 0, page = 1 } = query.data ?? {};
  const count = countOf(selection, total);
  const named = (tasks: number) =>
    tasks === 1 ? t("1 task") : t("{count} tasks", { count: tasks });

  const columnsKey = `cordboard columns ${me.name} ${solution.tenant} ${filter?.name}`;
  const redraw = useReducer((times) => times + 1, 0)[1];
  const columns: string[] =
    JSON.parse(localStorage.getItem(columnsKey) ?? "null") ?? filter?.columns ?? [];
  function keepColumns(chosen: string[] | null) {
    localStorage.setItem(columnsKey, JSON.stringify(chosen));
    redraw();
  }
  const icons = useIcons(solution.tenant).data?.items ?? [];
  const searchFor = useDebouncedCallback(
    (text: string) => change({ text: text.trim(), page: null }),
    250,
  );
  useCommands([
    { label: t("Search"), keys: "/", run: () => document.getElementById("search")?.focus() },
  ]);

  function startAgain() {
    select(NONE);
    renew();
  }
  async function carryOut(operation: Operation) {
    const body = { operation, [selection.isAll ? "exclude" : "include"]: selection.ids };
    const job = await ok(
      api.POST("/api/v1/lists/{list_id}/jobs", {
        // The list whose count was confirmed, though another may have replaced it since.
        params: { path: { list_id: query.data?.id ?? "" } },
        body,
      }),
    );
    openDialog(<JobDialog job={job} onDone={startAgain} />);
  }
  function editFilter(edited?: Schema["SavedFilter"]) {
    function onSaved(name: string | null) {
      if (edited) keepColumns(null);
      change({ filter: name, page: null });
      if (name === filter?.name) startAgain();
    }
    openDialog(
      <FilterDialog
        tenant={solution.tenant}
        vocabulary={vocabulary}
        filter={edited}
        columns={columns}
        onSaved={onSaved}
      />,
    );
  }
  const chooseColumns = () =>
    openDialog(
      <FormDialog
        wide
        title={t("Columns")}
        confirm={t("Show")}
        submit={async (form) => keepColumns(columnsIn(form, columns))}
        others={[[t("Use the filter's"), async () => keepColumns(null)]]}
      >
        <ColumnChoice all={vocabulary.attributes} chosen={columns} />
      </FormDialog>,
    );
  const button = (label: string, onClick: () => void, disabled = false) => (
    <Button size="xs" variant="default" disabled={disabled} onClick={onClick}>
      {label}
    </Button>
  );
  const link = (label: string, onClick: () => void) => (
    <button type="button" className="plain link" onClick={onClick}>
      {label}
    </button>
  );
  const first = (page - 1) * PAGE_SIZE;
  return (
    <>
      {!scope.isAsAsked && (
        <Notice tone="warn">
          {t("The link names a list that you do not have. This is another.")}
        </Notice>
      )}
      {view.filter && view.filter !== filter?.name && (
        <Notice tone="warn">
          {t("You have no filter {name}. This is another.", { name: view.filter })}
        </Notice>
      )}
      <Group gap={6}>
        {chooser}
        <NativeSelect
          size="xs"
          maw={200}
          aria-label={t("Filter")}
          data={filters.map(({ name, owner }) => ({
            value: name,
            label: owner ? name : word(name),
          }))}
          value={filter?.name}
          onChange={(event) => change({ filter: event.target.value, page: null })}
        />
        {button(t("Edit filter"), () => editFilter(filter))}
        {button(t("New filter"), () => editFilter())}
        <TextInput
          id="search"
          type="search"
          size="xs"
          flex="1 1 160px"
          leftSection={<IconSearch size={14} />}
          aria-label={t("Search")}
          placeholder={t("Search ids and data")}
          defaultValue={view.text}
          onChange={(event) => searchFor(event.target.value)}
        />
        {view.where && (
          <Button
            size="xs"
            title={t("Show the other tasks too")}
            onClick={() => change({ where: null, label: null, page: null })}
          >
            {view.label ?? t("From a report")} ×
          </Button>
        )}
        {button(t("Columns"), chooseColumns)}
        {session().may("export") &&
          button(t("Export"), () =>
            openDialog(
              <ExportDialog
                name={named(count || total)}
                listId={settledId}
                selection={count ? selection : ALL}
              />,
            ),
          )}
      </Group>
      <div className="card">
        <Group justify="space-between" gap="xs">
          <Group gap="sm">
            <span role="status" className="quiet">
              {count ? t("Selected: {count}", { count }) : t("Select tasks to act on them.")}
            </span>
            {count < total &&
              link(t("Select all {count} that match", { count: total }), () => select(ALL))}
            {count > 0 && link(t("Clear"), () => select(NONE))}
          </Group>
          <OperationButtons target={count ? { name: named(count), solution, carryOut } : null} />
        </Group>
        <Loaded query={query}>
          {({ items }) =>
            items.length ? (
              <div
                onPointerMove={() => {
                  pointedAt.current = performance.now();
                  pointerRests();
                }}
              >
                <TaskTable
                  {...{ icons, selection, select, sorted }}
                  tasks={items}
                  columns={[...columns.filter((name) => name !== "core.id"), "core.id"].map(
                    (name) => attributeNamed(vocabulary.attributes, name),
                  )}
                  sortBy={(sort) =>
                    change({
                      sort,
                      direction:
                        sort === sorted.name && sorted.direction === "ascending"
                          ? "descending"
                          : "ascending",
                      page: null,
                    })
                  }
                />
              </div>
            ) : (
              <Empty>
                {t("No task matches. Try another filter or search.")}
                <Link href="/import">{t("Import a backlog")}</Link>
              </Empty>
            )
          }
        </Loaded>
        <Group gap="xs">
          <span id="total">
            {total > PAGE_SIZE
              ? t("{first}–{last} of {total}", {
                  first: first + 1,
                  last: Math.min(total, first + PAGE_SIZE),
                  total,
                })
              : query.data && named(total)}
          </span>
          <span style={{ flex: 1 }}>{query.data?.isStill && link(t("Refresh"), startAgain)}</span>
          {button(t("Previous"), () => change({ page: page > 2 ? page - 1 : null }), page === 1)}
          {button(t("Next"), () => change({ page: page + 1 }), first + PAGE_SIZE >= total)}
        </Group>
      </div>
    </>
  );
}
