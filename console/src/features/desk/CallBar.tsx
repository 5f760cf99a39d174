import { Button, Group } from "@mantine/core";
import { IconPhone } from "@tabler/icons-react";
import type { Schema, Task } from "@/api/client";
import { t } from "@/i18n";
import { attempt } from "@/ui/basics";
import { complete } from "./actions";

export function CallBar(props: {
  task: Task;
  call: Schema["PhoneCall"];
  holds: boolean;
  onDone: () => void;
}) {
  const { number, attempt: current, attempts, results, earlier_results } = props.call;
  const record = attempt((result: string) => complete(props, result));
  return (
    <Group className="pane-head" justify="space-between" gap="xs">
      <Group gap="xs">
        <Button
          component="a"
          href={`tel:${number}`}
          size="xs"
          leftSection={<IconPhone size={16} />}
        >
          {number}
        </Button>
        <span className="small quiet">
          {t("Attempt {number} of {count}", { number: current, count: attempts })}
          {!!earlier_results?.length && ` · ${t("Before")}: ${earlier_results.join(", ")}`}
        </span>
      </Group>
      {props.holds && (
        <Group gap={6}>
          {results.map((each) => (
            <Button key={each} size="xs" variant="default" onClick={() => record(each)}>
              {each}
            </Button>
          ))}
        </Group>
      )}
    </Group>
  );
}
