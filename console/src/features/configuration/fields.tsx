// The controls of the configuration's forms. Each shows one key, and reads it back from the form.
import {
  Button,
  Checkbox,
  CloseButton,
  Fieldset,
  Group,
  NativeSelect,
  Textarea,
  TextInput,
} from "@mantine/core";
import { Fragment, type ReactNode, useState } from "react";
import { t } from "@/i18n";
import { textOf } from "@/ui/dialogs";
import type { Values } from "./draft";

export type Field = {
  key: string;
  isWide?: boolean;
  show: (name: string, value: Values[string]) => ReactNode;
  read: (form: FormData, name: string, old: Values[string]) => unknown;
};
type More = {
  placeholder?: string;
  description?: string;
  required?: boolean;
  readOnly?: boolean;
  type?: string;
};
type Option = string | { value: string; label: string };

/** What is empty is left out, so that its default holds. Keys without a field stay. */
export function readFields(fields: Field[], form: FormData, old: Values = {}, prefix = ""): Values {
  const read = fields.map((each) => [each.key, each.read(form, prefix + each.key, old[each.key])]);
  const all = { ...old, ...Object.fromEntries(read) };
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
}

export function Fields({
  fields,
  values = {},
  prefix = "",
}: {
  fields: Field[];
  values?: Values;
  prefix?: string;
}) {
  return (
    <div className="fields">
      {fields.map(({ key, isWide, show }) => (
        <div key={key} style={isWide ? { gridColumn: "1 / -1" } : undefined}>
          {show(prefix + key, values[key])}
        </div>
      ))}
    </div>
  );
}

export const wide = (field: Field): Field => ({ ...field, isWide: true });

export function text(key: string, label: string, more: More = {}): Field {
  return {
    key,
    show: (name, value) => (
      <TextInput
        name={name}
        label={label}
        defaultValue={value}
        autoComplete="off"
        step="any"
        {...more}
      />
    ),
    read(form, name) {
      const given = textOf(form, name);
      return given === "" ? undefined : more.type === "number" ? Number(given) : given;
    },
  };
}

export const number = (key: string, label: string, placeholder?: string) =>
  text(key, label, { type: "number", placeholder });

export function paragraph(key: string, label: string): Field {
  return {
    key,
    isWide: true,
    show: (name, value) => <Textarea name={name} label={label} defaultValue={value} rows={3} />,
    read: (form, name) => String(form.get(name)).replaceAll("\r\n", "\n") || undefined,
  };
}

export function secret(key: string, label: string, required = false, minLength?: number): Field {
  return {
    key,
    show: (name, value) => (
      <TextInput
        name={name}
        label={label}
        type="password"
        autoComplete="new-password"
        minLength={minLength}
        required={required && !value}
        placeholder={value && t("Unchanged")}
      />
    ),
    read: (form, name, old) => String(form.get(name)) || old,
  };
}

/** The empty option stands for the key's default. */
export function choice(key: string, label: string, options: Option[], empty?: string): Field {
  const values = options.map((each) => (typeof each === "string" ? each : each.value));
  return {
    ...text(key, label),
    show(name, value) {
      const data = [
        ...(empty ? [{ value: "", label: empty }] : []),
        ...options,
        ...(value && !values.includes(value) ? [value] : []),
      ];
      return <NativeSelect name={name} label={label} data={data} defaultValue={value} />;
    },
  };
}

export const zone = (label: string) =>
  choice("timezone", label, [...new Set(["UTC", ...Intl.supportedValuesOf("timeZone")])]);

export function tick(key: string, label: string, usual = false): Field {
  return {
    key,
    show: (name, value) => (
      <Checkbox name={name} label={label} defaultChecked={value ?? usual} py={8} />
    ),
    read: (form, name, old) => (form.has(name) === (old ?? usual) ? old : form.has(name)),
  };
}

export function ticks(
  key: string,
  legend: string,
  options: [string, string][],
  usual: string[] = [],
): Field {
  return {
    key,
    isWide: true,
    show: (name, value = usual) =>
      options.length > 0 && (
        <Fieldset legend={legend} className="fields">
          {options.map(([each, label]) => (
            <Checkbox
              key={each}
              name={name}
              value={each}
              label={label}
              defaultChecked={value.includes(each)}
            />
          ))}
        </Fieldset>
      ),
    read(form, name, old = usual) {
      const ticked = form.getAll(name);
      return [...new Set([...old.filter((each: string) => ticked.includes(each)), ...ticked])];
    },
  };
}

export function lines(
  key: string,
  label: string,
  placeholder?: string,
  usual: string[] = [],
): Field {
  return {
    key,
    show: (name, value = usual) => (
      <Textarea
        name={name}
        label={label}
        description={t("One on each line")}
        placeholder={placeholder}
        defaultValue={value.join("\n")}
        rows={4}
      />
    ),
    read: (form, name) =>
      textOf(form, name)
        .split("\n")
        .map((each) => each.trim())
        .filter(Boolean),
  };
}

/** Keys within one key. All of it is left out while the first is empty, if `isOptional`. */
export function group(key: string, legend: string, fields: Field[], isOptional = false): Field {
  return {
    key,
    isWide: true,
    show: (name, value) => (
      <Fieldset legend={legend}>
        <Fields fields={fields} values={value} prefix={`${name}.`} />
      </Fieldset>
    ),
    read(form, name, old) {
      const values = readFields(fields, form, old, `${name}.`);
      return isOptional && !values[fields[0]?.key ?? ""] ? undefined : values;
    },
  };
}

export function rows(key: string, legend: string, add: string, fields: Field[]): Field {
  return {
    key,
    isWide: true,
    show: (name, value = []) => <Rows {...{ name, legend, add, fields }} items={value} />,
    read: (form, name, old = []) =>
      form
        .getAll(name)
        .map((place) => readFields(fields, form, old[Number(place)], `${name}.${place}.`)),
  };
}

/** A mapping, as rows of a `name` and a `value`. */
export function pairs(
  key: string,
  legend: string,
  fields: [Field, Field],
  usual: Values = {},
): Field {
  const inner = rows(key, legend, t("Add"), fields);
  const asRows = (value: Values = usual) =>
    Object.entries(value).map(([name, value]) => ({ name, value }));
  return {
    ...inner,
    show: (name, value) => inner.show(name, asRows(value)),
    read(form, name, old) {
      const given = (inner.read(form, name, asRows(old)) as Values[]).filter((each) => each.name);
      const names = given.map((each) => each.name);
      const twice = names.find((each, place) => names.indexOf(each) < place);
      if (twice)
        throw new Error(t("{list}: {name} has two rows. Keep one.", { list: legend, name: twice }));
      return Object.fromEntries(given.map((each) => [each.name, each.value ?? null]));
    },
  };
}

/** Shown and read as other text than is stored. What was not touched stays exactly. */
export function converted(
  field: Field,
  show: (value: Values[string]) => string,
  read: (text: string) => unknown,
): Field {
  const shown = (value: unknown) => (value === undefined ? "" : show(value));
  return {
    ...field,
    show: (name, value) => field.show(name, shown(value)),
    read: (form, name, old) => (form.get(name) === shown(old) ? old : read(textOf(form, name))),
  };
}

function Rows(props: {
  name: string;
  legend: string;
  add: string;
  fields: Field[];
  items: Values[];
}) {
  const { name, fields, items } = props;
  const [{ places, next }, set] = useState({ places: [...items.keys()], next: items.length });
  return (
    <Fieldset legend={props.legend} className="stack" style={{ gap: 10 }}>
      {places.map((place) => (
        <Fragment key={place}>
          <input type="hidden" name={name} value={place} />
          <Group wrap="nowrap" align="end" gap="xs" className="row">
            <Fields fields={fields} values={items[place]} prefix={`${name}.${place}.`} />
            <CloseButton
              mb={4}
              aria-label={t("Remove")}
              onClick={() => set({ next, places: places.filter((each) => each !== place) })}
            />
          </Group>
        </Fragment>
      ))}
      <div>
        <Button
          size="xs"
          variant="default"
          onClick={() => set({ places: [...places, next], next: next + 1 })}
        >
          {props.add}
        </Button>
      </div>
    </Fieldset>
  );
}
