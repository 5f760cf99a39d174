import { native, query } from "../shared/api.js";
import { badge, button, byId, element, table } from "../shared/dom.js";
import { ask, checkbox, field, fields, group, input } from "../shared/forms.js";
import { chooseTenant } from "../shared/tenants.js";

const ROLES = ["agent", "supervisor", "admin", "monitor"];
const PRESENCE = { ready: "success", pulling: "info", offline: "secondary" };
const NEW_USER = {
  roles: ["agent"],
  skills: {},
  groups: [],
  capacity: { workitem: 1 },
  enabled: true,
};

const mayChange = byId("main").dataset.admin === "yes";
const listed = (levels) =>
  Object.entries(levels)
    .map((pair) => pair.join(" "))
    .join(", ");
let tenant;

const reload = await chooseTenant(async (chosen) => {
  tenant = chosen;
  const users = (await native("GET", "/users")).items.filter((user) => user.tenant === tenant.name);
  const headings = ["User", "Name", "Presence", "Roles", "Skills", "Groups", "Capacity"];
  const actions = mayChange ? ["Change"] : [];
  byId("users").replaceChildren(
    table([...headings, ...actions], users.map(userRow), "This tenant has no user yet."),
  );
  const skills = tenant.skills.map((name) => {
    const holders = users.filter((user) => user.skills[name] > 0).map((user) => user.name);
    const remove = button("Remove", () => removeSkill(name), { ariaLabel: `Remove ${name}` });
    return [
      name,
      holders.join(", ") || badge("Nobody has it", "warning"),
      ...(mayChange ? [remove] : []),
    ];
  });
  byId("skills").replaceChildren(
    table(["Skill", "Held by", ...actions], skills, "This tenant has no skill yet."),
  );
});

function userRow(user) {
  const isAgent = user.roles.includes("agent");
  return [
    user.name,
    [user.first_name, user.last_name].filter(Boolean).join(" "),
    user.enabled
      ? isAgent && badge(user.presence, PRESENCE[user.presence])
      : badge("disabled", "danger"),
    user.roles.join(", "),
    listed(user.skills),
    user.groups.join(", "),
    isAgent && listed(user.capacity).replace("*", "any"),
    ...(mayChange
      ? [button("Edit", () => editUser(user), { ariaLabel: `Edit ${user.name}` })]
      : []),
  ];
}

function numbers(prefix, names, values) {
  const control = (name) => input(prefix + name, values[name] ?? "", { type: "number", min: 0 });
  return fields(names.map((name) => field(name === "*" ? "any other" : name, control(name))));
}

function readNumbers(form, prefix) {
  const given = [...form].filter(([name, value]) => name.startsWith(prefix) && value !== "");
  return Object.fromEntries(
    given.map(([name, value]) => [name.slice(prefix.length), Number(value)]),
  );
}

async function editUser(user) {
  const path = user.name && `/users/${encodeURIComponent(user.name)}`;
  const media = [...new Set(["workitem", "email", "chat", "*", ...Object.keys(user.capacity)])];
  const boxes = (name, all, chosen) =>
    element(
      "div.choices",
      all.map((each) => checkbox(each, name, chosen.includes(each), each)),
    );
  const isSaved = await ask({
    title: path ? `User ${user.name}` : "New user",
    content: [
      user.source === "file" &&
        element(
          "p.alert.alert-info.py-1",
          "This user is in the configuration file. Applying it again undoes changes made here.",
        ),
      fields(
        !path && field("User name", input("name", "", { required: true })),
        field(
          path ? "New password" : "Password",
          input("password", "", {
            type: "password",
            autocomplete: "new-password",
            required: !path,
          }),
        ),
        field("First name", input("first_name", user.first_name ?? "")),
        field("Last name", input("last_name", user.last_name ?? "")),
      ),
      checkbox("May log in", "enabled", user.enabled),
      group("Roles", boxes("roles", ROLES, user.roles)),
      tenant.groups.length > 0 && group("Groups", boxes("groups", tenant.groups, user.groups)),
      tenant.skills.length > 0 &&
        group("Skill levels", numbers("skill ", tenant.skills, user.skills)),
      group("Tasks at once", numbers("capacity ", media, user.capacity)),
    ],
    others: path
      ? [
          [
            "Remove user",
            () =>
              confirm(`Remove ${user.name}? Their tasks return to the queue.`) &&
              native("DELETE", path),
          ],
        ]
      : [],
    submit(form) {
      const body = {
        ...Object.fromEntries(
          ["password", "first_name", "last_name"].map((name) => [name, form.get(name) || null]),
        ),
        enabled: form.has("enabled"),
        roles: form.getAll("roles"),
        groups: form.getAll("groups"),
        skills: readNumbers(form, "skill "),
        capacity: readNumbers(form, "capacity "),
      };
      return path
        ? native("PATCH", path, body)
        : native("POST", "/users", { ...body, name: form.get("name"), tenant: tenant.name });
    },
  });
  if (isSaved) await reload();
}

function removeSkill(name) {
  return ask({
    title: `Remove the skill ${name}`,
    content: element("p", "Everyone who has it loses it."),
    confirm: "Remove",
    submit: () => native("DELETE", `/skills?${query({ tenant: tenant.name, name })}`),
  }).then(reload);
}

byId("add-user")?.addEventListener("click", () => editUser(NEW_USER));
byId("add-skill")?.addEventListener("click", () =>
  ask({
    title: "New skill",
    content: field("Name", input("name", "", { required: true })),
    submit: (form) => native("POST", "/skills", { tenant: tenant.name, name: form.get("name") }),
  }).then(reload),
);
