import { button, element, showError } from "./dom.js";

let made = 0;

export const input = (name, value = "", more = {}) =>
  element("input.form-control.form-control-sm", more, { name, defaultValue: value });

// A choice is a value, or {value, label}. A value that is not among them is added.
export function select(name, choices, value, more = {}) {
  const all = choices.map((each) => (each?.constructor === Object ? each : { value: each }));
  if (value && !all.some((each) => `${each.value}` === `${value}`)) all.push({ value });
  const options = all.map((each) => {
    const defaultSelected = `${each.value}` === `${value}`;
    return element("option", { value: each.value, defaultSelected }, each.label ?? each.value);
  });
  return element("select.form-select.form-select-sm", { name }, more, options);
}

export function field(label, control, hint) {
  control.id = `control-${++made}`;
  const note = hint && element("div.form-text", hint);
  return element("div", element("label", { htmlFor: control.id }, label), control, note);
}

export const fields = (...items) => element("div.fields", ...items);

export function checkbox(label, name, checked, value = "on") {
  const box = element("input.form-check-input", { type: "checkbox", name, checked, value });
  return element("label.form-check", box, label);
}

export const group = (legend, ...content) =>
  element("fieldset", element("legend", legend), ...content);

export function openDialog(title, ...content) {
  const heading = element("h2.h6.mb-3", { id: `dialog-${++made}` }, title);
  const dialog = element("dialog", heading, ...content);
  dialog.setAttribute("aria-labelledby", heading.id);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

// A form in a dialog. What `submit` throws is shown in it, and nothing typed is lost.
// Resolves with what `submit` returns, or with undefined if the user leaves.
export function ask({ title, content, confirm = "Save", submit, others = [] }) {
  const error = element("div.alert.alert-danger.mt-3.mb-0", { hidden: true, role: "alert" });
  const go = element("button.btn.btn-sm.btn-primary", confirm);
  const extras = others.map(([text, act]) => button(text, () => attempt(act)));
  const footer = element(
    "footer",
    extras,
    button("Close", () => dialog.close()),
    go,
  );
  const form = element("form", content, error, footer);
  const dialog = openDialog(title, form);
  let result;

  async function attempt(act) {
    go.disabled = true;
    try {
      result = (await act(new FormData(form), form)) ?? true;
      dialog.close();
    } catch (cause) {
      showError(error, cause);
      error.scrollIntoView({ block: "nearest" });
    }
    go.disabled = false;
  }

  form.onsubmit = (event) => {
    event.preventDefault();
    attempt(submit);
  };
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(result)));
}
