import { Button, TextInput } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { api, ok, refresh, type Schema } from "@/api/client";
import { listed } from "@/features/configuration/people";
import { t, word } from "@/i18n";
import { NoSolution } from "@/shell/NoSolution";
import { useSession, useTenant } from "@/shell/session";
import { Badge, Card, Loaded, Page, Table } from "@/ui/basics";
import { FormDialog, openDialog, textOf } from "@/ui/dialogs";
import { UserDialog } from "./UserDialog";

export default function PeoplePage() {
  const [tenant, chooser] = useTenant();
  const query = useQuery({
    queryKey: ["live", "users"],
    queryFn: () => ok(api.GET("/api/v1/users")),
    refetchInterval: 5000, // Presence changes with no event.
  });
  if (!tenant) return <NoSolution title={t("People")} />;
  return (
    <Page title={t("People")} tools={chooser}>
      <Loaded query={query}>
        {({ items }) => (
          <People tenant={tenant} users={items.filter((each) => each.tenant === tenant.name)} />
        )}
      </Loaded>
    </Page>
  );
}

function People({ tenant, users }: { tenant: Schema["Tenant"]; users: Schema["User"][] }) {
  const { manages, isAdmin } = useSession();
  const change = manages ? [t("Change")] : [];
  const button = (label: string, dialog: React.ReactNode, name = label) =>
    manages
      ? [
          <Button
            key="button"
            size="xs"
            variant="default"
            aria-label={name}
            onClick={() => openDialog(dialog)}
          >
            {label}
          </Button>,
        ]
      : [];
  const thenRefresh = (call: Promise<unknown>) => call.then(() => refresh("session", "live"));
  const newSkill = (
    <FormDialog
      title={t("Add a skill")}
      submit={(form) =>
        thenRefresh(
          ok(
            api.POST("/api/v1/skills", {
              body: { tenant: tenant.name, name: textOf(form, "name") },
            }),
          ),
        )
      }
    >
      <TextInput name="name" label={t("Name")} required data-autofocus />
    </FormDialog>
  );
  const removeSkill = (name: string) => (
    <FormDialog
      title={t("Remove {name}", { name })}
      confirm={t("Remove")}
      submit={() =>
        thenRefresh(
          ok(api.DELETE("/api/v1/skills", { params: { query: { tenant: tenant.name, name } } })),
        )
      }
    >
      {t("Everyone who has it loses it.")}
    </FormDialog>
  );
  return (
    <>
      <Card title={t("Users")} tools={button(t("Add a user"), <UserDialog tenant={tenant} />)}>
        <Table
          label={t("Users")}
          headings={[
            t("User name"),
            t("Name"),
            t("Status"),
            t("Roles"),
            t("Skills"),
            t("Groups"),
            t("Tasks at once"),
            ...change,
          ]}
          empty={t("This tenant has no user yet.")}
          rows={users.map((user) => [
            user.name,
            [user.first_name, user.last_name].filter(Boolean).join(" "),
            user.enabled ? (
              user.roles.includes("agent") && (
                <Badge key="state" tone={user.presence === "offline" ? "plain" : "good"}>
                  {word(user.presence)}
                </Badge>
              )
            ) : (
              <Badge key="state" tone="bad">
                {t("disabled")}
              </Badge>
            ),
            user.roles.map(word).join(", ") +
              (user.solutions || user.privileges
                ? ` (${[...(user.solutions ?? []), ...(user.privileges ?? []).map(word)].join(", ")})`
                : ""),
            listed(user.skills),
            user.groups.join(", "),
            user.roles.includes("agent") && listed(user.capacity).replace("*", t("Any other")),
            ...button(
              t("Edit"),
              <UserDialog tenant={tenant} user={user} />,
              t("Edit {name}", { name: user.name }),
            ).map((each) => (isAdmin || !user.roles.includes("admin")) && each),
          ])}
        />
      </Card>
      <Card title={t("Skills")} tools={button(t("Add a skill"), newSkill)}>
        <Table
          label={t("Skills")}
          headings={[t("Name"), t("Held by"), ...change]}
          empty={t("This tenant has no skill yet.")}
          rows={tenant.skills.map((name) => [
            name,
            users
              .filter((user) => user.skills[name])
              .map((user) => user.name)
              .join(", ") || (
              <Badge key="none" tone="warn">
                {t("Nobody has it")}
              </Badge>
            ),
            ...button(t("Remove"), removeSkill(name), t("Remove {name}", { name })),
          ])}
        />
      </Card>
    </>
  );
}
