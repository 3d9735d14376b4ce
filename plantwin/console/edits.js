// Each kind of edit to a scenario: its fields, how they become the edit, and the edit in words.

import { field, h, select } from "./dom.js";
import { HOUR, duration, forInput, now, when } from "./format.js";
import { objectiveFields, readObjectives, sayObjectives } from "./objectives.js";

const time = (label, name, hours, required = true) =>
  field(
    label,
    h("input", {
      type: "datetime-local",
      name,
      required,
      value: hours != null && forInput((Math.floor(now() / HOUR) + hours) * HOUR),
    }),
  );
const number = (label, name, value) =>
  field(label, h("input", { type: "number", name, min: 0, step: "any", value }));
const choice = (label, name, ids, any) =>
  field(label, select([...(any ? [["", any]] : []), ...ids.map((it) => [it, it])], null, { name }));
const lookup = (label, name, ids) => [
  field(label, h("input", { name, required: true, list: `${name}s`, autocomplete: "off" })),
  h(
    "datalist",
    { id: `${name}s` },
    ids.map((value) => h("option", { value })),
  ),
];
const numbers = (values) => ({ ...values, priority: values.priority && Number(values.priority) });

/** A time without an offset is the plant's already. */
const at = (instant) =>
  typeof instant === "number"
    ? `second ${instant}`
    : /Z|[-+]\d\d:\d\d$/.test(instant)
      ? when(instant)
      : instant.replace("T", " ");
const sentence = (...parts) => parts.filter(Boolean).join(" ");
const sayPin = (it) =>
  sentence(
    it.operation,
    it.resource && `on ${it.resource}`,
    it.start != null && `at ${at(it.start)}`,
    it.from != null && `from ${at(it.from)}`,
    it.to != null && `done by ${at(it.to)}`,
  );
const span = (given) => (typeof given === "number" ? duration(given) : given);
const THRESHOLDS = { campaign: "min_work", idle_gap: "max_gap", urgency: "within" };
const sayPolicy = (it) =>
  sentence(
    `Policy ${it.id ?? it.kind}:`,
    `${THRESHOLDS[it.kind].replace("_", " ")} ${span(it[THRESHOLDS[it.kind]])}`,
    it.resources && `on ${it.resources.join(", ")}`,
  );
const sayCommitment = (it) =>
  sentence(
    "Commitment:",
    it.job
      ? `${it.job} by route ${it.route}`
      : sayPin({ ...it, operation: it.operation ?? it.sequence.join(" then ") }),
    it.mode != null && `in mode ${it.mode}`,
    it.consecutive && "with nothing between",
    ...Object.entries(it.activities ?? {}).map(([name, mode]) => `with ${name} in mode ${mode}`),
  );

export const EDITS = {
  outage: {
    label: "Outage",
    fields: (known) => [
      choice("Resource", "resource", known.resources),
      time("From", "from", 1),
      time("To", "to", 5, false),
    ],
    say: (it) =>
      sentence(it.resource, `is down from ${at(it.from)}`, it.to ? `to ${at(it.to)}` : "with no known end"),
  },
  extra_shift: {
    label: "Extra shift",
    fields: (known) => [
      choice("Resource", "resource", known.resources, "All"),
      time("From", "from", 8),
      time("To", "to", 16),
    ],
    read: ({ resource, ...span }) => ({ ...span, resources: resource && [resource] }),
    say: (it) => `${it.resources?.join(", ") ?? "All resources"} from ${at(it.from)} to ${at(it.to)}`,
  },
  rush_order: {
    label: "Rush order",
    fields: (known) => [
      field("New order", h("input", { name: "id", required: true, value: "RUSH" })),
      lookup("Made like", "like", known.orders),
      number("Quantity", "quantity"),
      time("Due", "due", 8),
      number("Priority", "priority", 5),
    ],
    read: ({ like, ...order }) => ({
      like,
      order: { ...numbers(order), quantity: order.quantity && Number(order.quantity) },
    }),
    say: (it) =>
      sentence(it.order.id, it.like && `made like ${it.like}`, it.order.due && `due ${at(it.order.due)}`),
  },
  due: {
    label: "Due date or priority",
    fields: (known) => [
      lookup("Order", "order", known.orders),
      time("Due", "due", null, false),
      number("Priority", "priority"),
    ],
    read: numbers,
    say: (it) =>
      sentence(
        it.order ?? it.operation,
        it.due != null && `due ${at(it.due)}`,
        it.priority != null && `with priority ${it.priority}`,
      ),
  },
  pin: {
    label: "Pin",
    fields: (known) => [
      lookup("Operation", "operation", known.operations),
      choice("Resource", "resource", known.resources, "Any"),
      time("Start", "start", null, false),
    ],
    say: sayPin,
  },
  window: {
    label: "Window",
    fields: (known) => [
      lookup("Operation", "operation", known.operations),
      time("Not before", "from", 1, false),
      time("Done by", "to", 8, false),
    ],
    say: sayPin,
  },
  unpin: {
    label: "Remove a pin",
    fields: (known) => lookup("Operation", "operation", known.pins),
    say: (it) => it.operation,
  },
  freeze: {
    label: "Freeze",
    fields: () => time("Until", "until", 4),
    say: (it) => `All that starts before ${at(it.until)} stays`,
  },
  objectives: {
    label: "Other objectives",
    fields: () => objectiveFields([{ late_orders: 1 }, { weighted_tardiness: 1 }]),
    read: (values) => ({ objectives: readObjectives(values) }),
    say: (it) =>
      sentence(
        it.objectives && `Least ${sayObjectives(it.objectives)}`,
        it.change_cost != null && `with a change worth ${it.change_cost} s`,
      ),
  },
  rules: {
    label: "Rule",
    fields: (known) => [
      choice("Policy", "policy", Object.keys(THRESHOLDS)),
      number("Its threshold, minutes", "minutes", 60),
      choice("Resource", "resource", known.resources, "All"),
    ],
    read: ({ policy, minutes, resource }) => ({
      policies: [{ kind: policy, [THRESHOLDS[policy]]: 60 * minutes, resources: resource && [resource] }],
    }),
    say: (it) =>
      [
        ...(it.policies ?? []).map(sayPolicy),
        ...(it.without_policies ?? []).map((name) => `No policy ${name}`),
        ...(it.commitments ?? []).map(sayCommitment),
        ...(it.freeze != null ? [`A freeze of ${span(it.freeze)}`] : []),
        ...(it.horizon != null ? [`A horizon of ${span(it.horizon)}`] : []),
      ].join("; "),
  },
};
