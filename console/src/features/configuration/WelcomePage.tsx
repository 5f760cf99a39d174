// The first run: from an empty server to a centre that takes chats or mail.
import { Button, Checkbox } from "@mantine/core";
import { useMutation } from "@tanstack/react-query";
import { useState } from "react";
import { Link } from "wouter";
import { api, ok, refresh } from "@/api/client";
import { t } from "@/i18n";
import { useSession } from "@/shell/session";
import { Card, Empty, Notice, Page } from "@/ui/basics";
import { checkMailbox, mailbox, Snippet, sites } from "./channels";
import { checked, type Values } from "./draft";
import { Fields, readFields, rows, secret, text, tick, wide, zone } from "./fields";
import { Test } from "./Items";
import { hours, OFFICE_HOURS } from "./work";

const [CHAT, MAIL, CALENDAR, SOLUTION] = ["support", "mail", "office", "Service"];

function tenantFrom(given: Values, has: Record<"hours" | "chat" | "mail", boolean>): Values {
  const { name, timezone, hours, team, process, sla, origins, ...mail } = given;
  const service = { solution: SOLUTION };
  const calendar = has.hours ? CALENDAR : undefined;
  return {
    name,
    pause_reasons: [t("Lunch"), t("Break")],
    calendars: has.hours ? { [CALENDAR]: { timezone, hours } } : {},
    users: team.map(({ supervises, ...user }: Values) => ({
      ...user,
      roles: supervises ? ["agent", "supervisor"] : ["agent"],
      capacity: { chat: 3, "*": 1 },
    })),
    solutions: [
      {
        name: SOLUTION,
        timezone,
        // Not on the services, where it would overrule every rule that is added later.
        rules: [{ process }],
        departments: [{ name: SOLUTION, processes: [{ name: process, sla, calendar }] }],
      },
    ],
    channels: {
      chat: has.chat ? { [CHAT]: { ...service, calendar, origins } } : {},
      email: has.mail ? { [MAIL]: { ...service, ...mail } } : {},
    },
  };
}

export default function WelcomePage() {
  const { isAdmin, tenants, me } = useSession();
  const [has, setHas] = useState({ hours: false, chat: true, mail: false });
  const required = { required: true };
  const steps = {
    team: [
      wide(text("name", t("The name of your organisation"), required)),
      rows("team", t("People"), t("Add a person"), [
        text("name", t("User name"), required),
        secret("password", t("Password"), true, 8),
        tick("supervises", t("Supervises too")),
      ]),
    ],
    zone: [zone(t("Time zone"))],
    hours: has.hours ? [hours()] : [],
    process: [
      text("process", t("Name of the process"), required),
      text("sla", t("Time to complete"), { placeholder: "4h" }),
    ],
    chat: has.chat ? [wide(sites())] : [],
    mail: has.mail ? mailbox() : [],
  };
  const start = {
    team: [{ supervises: true }],
    timezone: Intl.DateTimeFormat().resolvedOptions().timeZone,
    hours: OFFICE_HOURS,
    process: t("Enquiries"),
    sla: "4h",
  };
  async function yamlOf(form: FormData): Promise<string> {
    const { text, mistakes } = await checked("tenants: []", {
      tenants: [tenantFrom(readFields(Object.values(steps).flat(), form), has)],
    });
    if (form.getAll("team").some((place) => form.get(`team.${place}.name`) === me.name))
      throw new Error(
        t("{name} is your own user name. Give each person another.", { name: me.name }),
      );
    if (mistakes.length) throw new Error(mistakes.map((each) => each.message).join("\n"));
    return text;
  }
  const create = useMutation({
    async mutationFn(form: FormData) {
      await ok(
        api.POST("/api/v1/config/apply", { body: { text: await yamlOf(form), base_version: 0 } }),
      );
      sessionStorage.setItem("cordboard welcome", has.chat ? CHAT : "");
      await refresh("session");
    },
  });
  if (tenants.length || !isAdmin) return <Ready />;
  const part = (key: keyof typeof steps) =>
    steps[key].length > 0 && <Fields fields={steps[key]} values={start} />;
  const option = (key: keyof typeof has, label: string) => (
    <Checkbox
      label={label}
      checked={has[key]}
      onChange={({ target }) => setHas({ ...has, [key]: target.checked })}
    />
  );
  return (
    <Page title={t("Set up your centre")} narrow>
      <span className="quiet">{t("Four steps, on one page. You can change all of it later.")}</span>
      <form
        className="stack"
        onChange={create.reset}
        onSubmit={(event) => {
          event.preventDefault();
          create.mutate(new FormData(event.currentTarget));
        }}
      >
        <Card title={t("1. Your team")}>{part("team")}</Card>
        <Card title={t("2. Your hours")}>
          {part("zone")}
          {option(
            "hours",
            t("We keep opening hours. Outside them deadlines rest, and the chat takes messages."),
          )}
          {part("hours")}
        </Card>
        <Card title={t("3. Your first kind of work")}>{part("process")}</Card>
        <Card title={t("4. How customers reach you")}>
          {option("chat", t("A chat on our site"))}
          {part("chat")}
          {option("mail", t("A mailbox"))}
          {part("mail")}
          {has.mail && (
            <Test
              label={t("Test the connection")}
              run={async (form) => checkMailbox(await yamlOf(form), MAIL)}
            />
          )}
        </Card>
        {create.error && <Notice tone="bad">{create.error.message}</Notice>}
        <div>
          <Button type="submit" loading={create.isPending}>
            {t("Create the centre")}
          </Button>
        </div>
      </form>
    </Page>
  );
}

function Ready() {
  const chat = sessionStorage.getItem("cordboard welcome");
  return (
    <Page title={t("Your centre is ready")} narrow>
      <Notice tone="good">
        {t(
          "Your people can log in here now. Once they are ready at their desk, work is offered to them.",
        )}
      </Notice>
      {chat && <Snippet service={chat} />}
      <Empty>
        <Link href="/configuration">{t("Change the configuration")}</Link>
      </Empty>
    </Page>
  );
}
