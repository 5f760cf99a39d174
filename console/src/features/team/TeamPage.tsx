import { Button, Group, NativeSelect, TextInput } from "@mantine/core";
import { useState } from "react";
import { Link } from "wouter";
import { api, ofTask, ok, refresh, type Schema } from "@/api/client";
import { Fields, readFields } from "@/features/configuration/fields";
import { listed, skillLevels } from "@/features/configuration/people";
import { MediaIcon } from "@/features/conversation/about";
import { describeWait, useWaits } from "@/features/outlook/waits";
import { linksInto } from "@/features/reports/links";
import { t } from "@/i18n";
import { NoSolution } from "@/shell/NoSolution";
import { useSession, useTenant } from "@/shell/session";
import { attempt, Badge, Card, Loaded, Page, Table } from "@/ui/basics";
import { FormDialog, openDialog, textOf } from "@/ui/dialogs";
import { ageIn, states, useTeam } from "./useTeam";

type Member = Schema["TeamMember"];
type Props = { team: Schema["Team"]; tenant: Schema["Tenant"] };

const AT_A_TIME = 100;
const named = ({ name }: Member) => ({ params: { path: { name } } });

function titleOf({ customer, subject, process, id }: Member["tasks"][number]): string {
  const parts = customer || subject ? [customer, subject] : [process, id];
  return parts.filter(Boolean).join(" · ");
}

export default function TeamPage() {
  const [tenant, chooser] = useTenant();
  const query = useTeam(tenant?.name);
  if (!tenant) return <NoSolution title={t("Team")} />;
  return (
    <Page title={t("Team")} tools={chooser}>
      <Loaded query={query}>
        {(team) => (
          <>
            <dl className="tiles">
              {Object.entries(states()).map(([state, [label]]) => (
                <div className="card" key={state}>
                  <dt>{label}</dt>
                  <dd>{team.agents.filter((each) => each.state === state).length}</dd>
                </div>
              ))}
            </dl>
            <Lines team={team} tenant={tenant} />
            <Agents team={team} tenant={tenant} />
          </>
        )}
      </Loaded>
    </Page>
  );
}

function Lines({ team, tenant }: Props) {
  const own = useSession().solutions.filter((each) => each.tenant === tenant.name);
  const waits = useWaits({ tenant: tenant.name }).data?.items ?? [];
  return (
    <Card title={t("Lines")}>
      <Table
        figures
        label={t("Lines")}
        headings={[t("Process"), t("Waiting now"), t("Longest wait"), t("Expected wait")]}
        empty={t("There is none yet.")}
        rows={team.lines.map((line) => [
          own.length > 1 ? `${line.solution}: ${line.process}` : line.process,
          linksInto(own.find((each) => each.name === line.solution)).count(
            line.waiting,
            line.filter,
            line.process,
          ),
          ageIn(team, line.oldest_since),
          waits
            .filter((each) => each.solution === line.solution && each.process === line.process)
            .map((each, _, all) => (
              <div key={each.media_type}>
                {all.length > 1 && `${each.media_type}: `}
                {describeWait(each)}
              </div>
            )),
        ])}
      />
    </Card>
  );
}

function Agents({ team, tenant }: Props) {
  const [wanted, setWanted] = useState("");
  const [most, setMost] = useState(AT_A_TIME);
  const words = states();
  const { may, seesWholeTenant } = useSession();
  const isAway = (agent: Member) => Number(agent.state === "away" && !agent.tasks.length);
  const found = team.agents
    .filter((each) =>
      `${each.name} ${listed(each.skills)} ${words[each.state][0]}`
        .toLowerCase()
        .includes(wanted.toLowerCase()),
    )
    .sort((a, b) => isAway(a) - isAway(b));
  const pause = attempt((agent: Member) =>
    ok(api.POST("/api/v1/team/{name}/pause", named(agent))).then(() => refresh("live")),
  );
  const button = (label: string, onClick: () => void) => (
    <Button size="compact-xs" variant="default" onClick={onClick}>
      {label}
    </Button>
  );
  return (
    <Card
      title={t("Agents")}
      tools={
        <TextInput
          size="xs"
          type="search"
          aria-label={t("Name, skill or state")}
          placeholder={t("Name, skill or state")}
          onChange={(event) => setWanted(event.target.value)}
        />
      }
    >
      <Table
        label={t("Agents")}
        headings={[
          t("Agent"),
          t("Status"),
          t("For how long"),
          t("In hand"),
          t("Skills"),
          t("Change"),
        ]}
        empty={t("Nothing matches.")}
        rows={found.slice(0, most).map((agent) => [
          agent.name,
          <Badge key="state" tone={words[agent.state][1]}>
            {agent.pause_reason ?? words[agent.state][0]}
          </Badge>,
          ageIn(team, agent.since),
          agent.tasks.map((task) => (
            <Group key={task.id} gap={6} wrap="nowrap" maw={380} py={2}>
              <MediaIcon type={task.media_type} />
              <Link href={`/tasks/${task.id}`} className="clip">
                {titleOf(task)}
              </Link>
              <Badge>{task.status === "offered" ? t("Offered") : ageIn(team, task.since)}</Badge>
            </Group>
          )),
          listed(agent.skills),
          <Group key="change" gap={6} wrap="nowrap" display={may("modify") ? undefined : "none"}>
            {tenant.skills.length > 0 &&
              seesWholeTenant &&
              button(t("Skills"), () =>
                openDialog(<SkillsDialog agent={agent} skills={tenant.skills} />),
              )}
            {agent.state === "ready" && button(t("Set not ready"), () => pause(agent))}
            {agent.tasks.some((each) => each.status === "assigned") &&
              button(t("Move their work"), () =>
                openDialog(<MoveDialog agent={agent} team={team} />),
              )}
          </Group>,
        ])}
      />
      {found.length > most && (
        <Button variant="default" onClick={() => setMost(most + AT_A_TIME)}>
          {t("Show more")}
        </Button>
      )}
    </Card>
  );
}

function SkillsDialog({ agent, skills }: { agent: Member; skills: string[] }) {
  const fields = [skillLevels(skills)];
  async function submit(form: FormData) {
    await ok(
      api.PUT("/api/v1/team/{name}/skills", {
        ...named(agent),
        body: { skills: readFields(fields, form).skills },
      }),
    );
    await refresh("live");
  }
  return (
    <FormDialog title={agent.name} submit={submit}>
      <Fields fields={fields} values={agent} />
    </FormDialog>
  );
}

function MoveDialog({ agent, team }: { agent: Member; team: Schema["Team"] }) {
  const [moved] = useState(new Set<string>());
  const others = team.agents
    .filter((each) => each !== agent)
    .map(({ name, state }) => ({ value: name, label: `${name}: ${states()[state][0]}` }));
  async function submit(form: FormData) {
    const [to, reason] = ["agent", "reason"].map((name) => textOf(form, name) || null);
    for (const { id } of agent.tasks.filter(
      (each) => each.status === "assigned" && !moved.has(each.id),
    )) {
      moved.add(id); // If one has ended meanwhile, a second press goes on with the rest.
      await ok(
        to
          ? api.POST("/api/v1/tasks/{task_id}/transfer", {
              ...ofTask(id),
              body: { agent: to, reason },
            })
          : api.POST("/api/v1/tasks/{task_id}/release", { ...ofTask(id), body: { reason } }),
      );
    }
    await refresh("live");
  }
  return (
    <FormDialog
      title={t("Move the work of {name}", { name: agent.name })}
      confirm={t("Transfer")}
      submit={submit}
    >
      <NativeSelect
        name="agent"
        label={t("To agent")}
        data={[{ value: "", label: t("Whoever is next") }, ...others]}
      />
      <TextInput name="reason" label={t("Reason")} />
    </FormDialog>
  );
}
