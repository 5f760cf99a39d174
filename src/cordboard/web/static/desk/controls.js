import { query, send } from "../shared/api.js";
import { button, element, notify } from "../shared/dom.js";

// A handler whose refusal is shown.
export const attempt =
  (act) =>
  async (...values) => {
    try {
      await act(...values);
    } catch (error) {
      notify(error.message, "danger");
    }
  };

export const upload = (path, file) =>
  send("POST", `/api/v1${path}/files?${query({ name: file.name })}`, file);

export function fileButton(label, chosen) {
  const picker = element("input", { type: "file", hidden: true });
  picker.onchange = attempt(async () => {
    const [file] = picker.files;
    picker.value = "";
    if (file) await chosen(file);
  });
  return [button(label, () => picker.click()), picker];
}
