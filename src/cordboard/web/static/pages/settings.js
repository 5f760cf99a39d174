import { iwd } from "../shared/api.js";
import { byId, notify } from "../shared/dom.js";
import { field, input, select } from "../shared/forms.js";
import { formatTime, settings } from "../shared/settings.js";

const PATTERNS = [
  "yyyy-MM-dd HH:mm",
  "yyyy-MM-dd HH:mm:ss",
  "dd/MM/yyyy HH:mm",
  "dd.MM.yyyy HH:mm",
  "MM/dd/yyyy hh:mm a",
];
const patterns = PATTERNS.map((value) => ({
  value,
  label: formatTime("2026-12-31T17:45:30Z", value),
}));
const zones = [{ value: "", label: "The solution's" }, ...settings.timezone.values];
const { available_filters: filters, selected_filter: filter } = settings.default_filter;
const password = (name, autocomplete) =>
  input(name, "", { type: "password", autocomplete, required: true });

function handle(id, controls, submit) {
  byId(id)
    .querySelector(".fields")
    .append(...controls);
  byId(id).onsubmit = (event) => {
    event.preventDefault();
    submit(Object.fromEntries(new FormData(event.target)));
  };
}

if (settings.last_logged_in)
  byId("last-login").textContent = `Last login: ${formatTime(settings.last_logged_in)}`;

handle(
  "preferences",
  [
    field("Time zone", select("timezone", zones, settings.timezone.value)),
    field("Date and time", select("date_time_format", patterns, settings.date_time_format)),
    ...(filters.length ? [field("First filter", select("default_filter", filters, filter))] : []),
  ],
  (values) => iwd("PUT", "/user_settings", values).then(() => notify("Your settings are saved.")),
);

handle(
  "password",
  [
    field("Present password", password("old_password", "current-password")),
    field("New password", password("new_password", "new-password")),
    field("New password again", password("again", "new-password")),
  ],
  async ({ again, ...passwords }) => {
    if (again !== passwords.new_password) return notify("The two new passwords differ.", "danger");
    await iwd("PUT", "/user_settings/password", passwords);
    byId("password").reset();
    notify("Your password is changed.");
  },
);
