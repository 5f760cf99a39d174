import { Button, Checkbox, Group, NativeSelect, TextInput } from "@mantine/core";
import { useMutation } from "@tanstack/react-query";
import { lazy, Suspense, useState } from "react";
import { Link } from "wouter";
import { api, ok, queryString, type Schema } from "@/api/client";
import { DraftButtons, Overtaken } from "@/features/configuration/applying";
import { isChanged, useDraft } from "@/features/configuration/draft";
import { usePeriod } from "@/features/reports/period";
import { t } from "@/i18n";
import { NoSolution } from "@/shell/NoSolution";
import { useSolution } from "@/shell/session";
import { Loaded, Loading, Notice, Page, saveAs } from "@/ui/basics";
import { textOf } from "@/ui/dialogs";
import { Comparison } from "./Comparison";
import { Staffing, Verdict } from "./Verdict";

const YamlEditor = lazy(() => import("@/features/configuration/YamlEditor"));

export default function WhatIfPage() {
  const [solution, chooser] = useSolution();
  return solution ? (
    <WhatIf key={solution.dbid} solution={solution} chooser={chooser} />
  ) : (
    <NoSolution title={t("What if")} />
  );
}

function WhatIf({ solution, chooser }: { solution: Schema["Solution"]; chooser: React.ReactNode }) {
  const { tenant } = solution;
  const [period, controls] = usePeriod("30d");
  const [draft, query] = useDraft(tenant);
  const [[isEditing, setEditing], [isStaffing, setStaffing]] = [useState(false), useState(false)];
  const text = draft && isChanged(draft) ? draft.text : null;
  const compare = useMutation({
    mutationFn(form: FormData) {
      const [handle, patience] = ["handle", "patience"].map((name) => textOf(form, name) || null);
      const goal = form.get("goal") === "wait" ? `/${period.within}` : "%";
      const staff = isStaffing ? textOf(form, "share") + goal : null;
      const volume = 1 + Number(form.get("growth")) / 100;
      return ok(
        api.POST("/api/v1/simulations", {
          body: {
            solution: solution.id,
            tenant,
            ...period,
            text,
            is_edit: true,
            handle,
            patience,
            volume,
            staff,
            learn: form.has("learn"),
          },
        }),
      );
    },
  });
  const question = JSON.stringify([text, period]);
  const [answered, setAnswered] = useState("");
  const result = answered === question ? compare.data : undefined;
  return (
    <Page
      title={t("What if")}
      tools={
        <Group gap="xs" align="end">
          {chooser}
          {controls}
        </Group>
      }
    >
      <form
        className="card"
        onChange={() => setAnswered("")}
        onSubmit={(event) => {
          event.preventDefault();
          setAnswered(question);
          compare.mutate(new FormData(event.currentTarget));
        }}
      >
        <Group justify="space-between" gap="xs">
          <span>
            {text
              ? t(
                  "Past arrivals are replayed as they are set up now, and with the changes that you have not applied.",
                )
              : t("Replay past arrivals with more volume, or with a changed configuration.")}{" "}
            <Link href={`/configuration${queryString({ tenant })}`}>
              {t("Change the configuration")}
            </Link>
          </span>
          <Group gap="xs">
            <Button
              size="xs"
              variant="default"
              aria-expanded={isEditing}
              onClick={() => setEditing(!isEditing)}
            >
              {t("Edit the YAML here")}
            </Button>
            {draft && <DraftButtons draft={draft} />}
          </Group>
        </Group>
        <div className="fields">
          <TextInput
            name="growth"
            type="number"
            min={-90}
            max={400}
            label={t("Volume rises by, in %")}
            placeholder="20"
          />
          <TextInput
            name="handle"
            label={t("Mean handling time, where unknown")}
            placeholder="5m"
          />
          <TextInput name="patience" label={t("Mean patience, where unknown")} placeholder="2m" />
        </div>
        <Checkbox
          name="learn"
          label={t("Learn agents' hours and customers' patience from the period")}
        />
        <Checkbox
          label={t("How many people do I need?")}
          checked={isStaffing}
          onChange={({ target }) => setStaffing(target.checked)}
        />
        {isStaffing && (
          <div className="fields">
            <TextInput
              name="share"
              type="number"
              min={1}
              max={100}
              defaultValue={80}
              required
              label={t("Share of tasks, in %")}
            />
            <NativeSelect
              name="goal"
              label={t("Goal")}
              data={[
                { value: "wait", label: t("Taken within {time}", { time: period.within }) },
                { value: "due", label: t("Done by the deadline") },
              ]}
            />
          </div>
        )}
        <Group gap="xs">
          <Button type="submit" loading={compare.isPending}>
            {t("Compare")}
          </Button>
          {result && (
            <Button
              variant="default"
              onClick={() =>
                saveAs("replay.html", new Blob([result.html.page], { type: "text/html" }))
              }
            >
              {t("Download the report")}
            </Button>
          )}
        </Group>
      </form>
      {draft && <Overtaken draft={draft} present={query.data} />}
      {isEditing && (
        <Suspense fallback={<Loading />}>
          {draft ? <YamlEditor draft={draft} /> : <Loaded query={query}>{() => null}</Loaded>}
        </Suspense>
      )}
      {compare.error && <Notice tone="bad">{compare.error.message}</Notice>}
      {result && (
        <>
          <Verdict verdict={result.verdict} />
          {result.staffing && <Staffing hours={result.staffing} />}
          <Comparison result={result} />
        </>
      )}
    </Page>
  );
}
