import { IWD, iwd } from "../shared/api.js";
import { button, byId, element, table } from "../shared/dom.js";
import { ask, field, fields, input, select } from "../shared/forms.js";
import { chooseTenant } from "../shared/tenants.js";

let tenant;
const pathOf = (mediaType) => `/icons/${tenant.dbid}/${encodeURIComponent(mediaType)}`;
const fileInput = (accept) => input("file", "", { type: "file", accept, required: true });

const reload = await chooseTenant(async (chosen) => {
  tenant = chosen;
  byId("export").href = `${IWD}/icons/xml/${tenant.dbid}`;
  const rows = (await iwd("GET", `/icons/${tenant.dbid}`)).map(
    ({ media_type: type, media_icon: icon }) => [
      element("img", {
        src: `data:${icon.content_type};base64,${icon.data}`,
        alt: `Icon for ${type}`,
      }),
      type,
      icon.name,
      button("Delete", () => iwd("DELETE", pathOf(type)).then(reload), {
        ariaLabel: `Delete ${type}`,
      }),
    ],
  );
  const whenEmpty = "There is no icon yet, so the task list names each media type in words.";
  byId("icons").replaceChildren(table(["Icon", "Media type", "File", "Change"], rows, whenEmpty));
});

function toBase64(file) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.split(",")[1]);
    reader.onerror = () => reject(reader.error);
    reader.readAsDataURL(file);
  });
}

byId("upload")?.addEventListener("click", async () => {
  const types = await iwd("GET", `/media_types/${tenant.dbid}`);
  await ask({
    title: "Upload an icon",
    content: fields(
      field("Media type", select("type", types, "workitem")),
      field(
        "Picture",
        fileInput(".png,.gif,.bmp,.jpg,.jpeg"),
        "A large one is shrunk to 16 pixels.",
      ),
    ),
    async submit(form) {
      const file = form.get("file");
      await iwd("PUT", pathOf(form.get("type")), {
        content_type: file.type,
        name: file.name,
        data: await toBase64(file),
      });
    },
  });
  await reload();
});

byId("import")?.addEventListener("click", () =>
  ask({
    title: "Import icons",
    content: field("An XML file exported from iWD or from Cordboard", fileInput(".xml")),
    confirm: "Import",
    submit: (form) => iwd("POST", `/icons/xml/${tenant.dbid}`, form.get("file")),
  }).then(reload),
);
