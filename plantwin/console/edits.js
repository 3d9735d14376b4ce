// The kinds of edit that a scenario can hold, each with its form and its description.

import { field, h, optionsOf, select } from "./dom.js";
import { HOUR, dayAndTime, duration, forInput, now } from "./format.js";
import { describeObjectives, objectiveFields, readObjectives } from "./objectives.js";

// For each kind of machine policy, the key of its threshold.
const THRESHOLDS = { campaign: "min_work", idle_gap: "max_gap", urgency: "within" };

/**
 * The kinds of edit, by the name that the API has for each.
 * - `label` names the kind.
 * - `fields(ids)` builds its form. `ids` lists the plant's resources, orders, operations and pins.
 * - `read(values)` turns the form's values into the edit. Without it, the values are the edit.
 * - `describe(edit)` puts an edit into words, even one that did not come from this form.
 */
export const EDITS = {
  outage: {
    label: "Outage",
    fields: (ids) => [
      choiceField("Resource", "resource", ids.resources),
      timeField("From", "from", 1),
      optionalTimeField("To", "to", 5),
    ],
    describe: ({ resource, from, to }) =>
      sentence(resource, `is down from ${timeText(from)}`, to ? `to ${timeText(to)}` : "with no known end"),
  },
  extra_shift: {
    label: "Extra shift",
    fields: (ids) => [
      choiceField("Resource", "resource", ids.resources, "All"),
      timeField("From", "from", 8),
      timeField("To", "to", 16),
    ],
    read: ({ resource, ...period }) => ({ ...period, resources: resource && [resource] }),
    describe: ({ resources, from, to }) =>
      `${resources?.join(", ") ?? "All resources"} from ${timeText(from)} to ${timeText(to)}`,
  },
  rush_order: {
    label: "Rush order",
    fields: (ids) => [
      field("New order", h("input", { name: "id", required: true, value: "RUSH" })),
      lookupField("Made like", "like", ids.orders),
      numberField("Quantity", "quantity"),
      timeField("Due", "due", 8),
      numberField("Priority", "priority", 5),
    ],
    read: ({ like, ...order }) => ({
      like,
      order: { ...order, priority: optionalNumber(order.priority), quantity: optionalNumber(order.quantity) },
    }),
    describe: ({ order, like }) =>
      sentence(order.id, like && `made like ${like}`, order.due && `due ${timeText(order.due)}`),
  },
  due: {
    label: "Due date or priority",
    fields: (ids) => [
      lookupField("Order", "order", ids.orders),
      optionalTimeField("Due", "due"),
      numberField("Priority", "priority"),
    ],
    read: (values) => ({ ...values, priority: optionalNumber(values.priority) }),
    describe: ({ order, operation, due, priority }) =>
      sentence(
        order ?? operation,
        due != null && `due ${timeText(due)}`,
        priority != null && `with priority ${priority}`,
      ),
  },
  pin: {
    label: "Pin",
    fields: (ids) => [
      lookupField("Operation", "operation", ids.operations),
      choiceField("Resource", "resource", ids.resources, "Any"),
      optionalTimeField("Start", "start"),
    ],
    describe: describePin,
  },
  window: {
    label: "Window",
    fields: (ids) => [
      lookupField("Operation", "operation", ids.operations),
      optionalTimeField("Not before", "from", 1),
      optionalTimeField("Done by", "to", 8),
    ],
    describe: describePin,
  },
  unpin: {
    label: "Remove a pin",
    fields: (ids) => lookupField("Operation", "operation", ids.pins),
    describe: ({ operation }) => operation,
  },
  freeze: {
    label: "Freeze",
    fields: () => timeField("Until", "until", 4),
    describe: ({ until }) => `All that starts before ${timeText(until)} stays`,
  },
  objectives: {
    label: "Other objectives",
    fields: () => objectiveFields([{ late_orders: 1 }, { weighted_tardiness: 1 }]),
    read: (values) => ({ objectives: readObjectives(values) }),
    describe: ({ objectives, change_cost }) =>
      sentence(
        objectives && `Least ${describeObjectives(objectives)}`,
        change_cost != null && `with a change worth ${change_cost} s`,
      ),
  },
  rules: {
    label: "Rule",
    fields: (ids) => [
      choiceField("Policy", "policy", Object.keys(THRESHOLDS)),
      numberField("Its threshold, minutes", "minutes", 60),
      choiceField("Resource", "resource", ids.resources, "All"),
    ],
    read: ({ policy, minutes, resource }) => ({
      policies: [{ kind: policy, [THRESHOLDS[policy]]: 60 * minutes, resources: resource && [resource] }],
    }),
    describe: describeRules,
  },
};

/** Builds a field for a time. With `hoursAhead`, it suggests that many hours after the last full hour. */
function timeField(label, name, hoursAhead, required = true) {
  const value = hoursAhead != null && forInput((Math.floor(now() / HOUR) + hoursAhead) * HOUR);
  return field(label, h("input", { type: "datetime-local", name, required, value }));
}

const optionalTimeField = (label, name, hoursAhead) => timeField(label, name, hoursAhead, false);

function numberField(label, name, value) {
  return field(label, h("input", { type: "number", name, min: 0, step: "any", value }));
}

/** Builds a drop-down list of ids. With a `blankLabel`, it begins with an option that chooses none. */
function choiceField(label, name, ids, blankLabel) {
  const options = optionsOf(ids);
  if (blankLabel) options.unshift(["", blankLabel]);
  return field(label, select(options, null, { name }));
}

/** Builds a text field that suggests ids, for lists that are too long to drop down. */
function lookupField(label, name, ids) {
  const listId = `${name}s`;
  const suggestions = ids.map((value) => h("option", { value }));
  return [
    field(label, h("input", { name, required: true, list: listId, autocomplete: "off" })),
    h("datalist", { id: listId }, suggestions),
  ];
}

const optionalNumber = (text) => text && Number(text);
const sentence = (...parts) => parts.filter(Boolean).join(" ");

/** Formats a time as an edit holds it: in seconds, or as a text with or without an offset. */
function timeText(time) {
  if (typeof time === "number") return `second ${time}`;
  // A time without an offset is already in the plant's zone.
  const hasOffset = /Z|[-+]\d\d:\d\d$/.test(time);
  return hasOffset ? dayAndTime(time) : time.replace("T", " ");
}

/** Formats a duration as an edit holds it: in seconds, or already as a text. */
const durationText = (length) => (typeof length === "number" ? duration(length) : length);

function describePin({ operation, resource, start, from, to }) {
  return sentence(
    operation,
    resource && `on ${resource}`,
    start != null && `at ${timeText(start)}`,
    from != null && `from ${timeText(from)}`,
    to != null && `done by ${timeText(to)}`,
  );
}

function describeRules({ policies, without_policies, commitments, freeze, horizon }) {
  const parts = [
    ...(policies ?? []).map(describePolicy),
    ...(without_policies ?? []).map((name) => `No policy ${name}`),
    ...(commitments ?? []).map(describeCommitment),
  ];
  if (freeze != null) parts.push(`A freeze of ${durationText(freeze)}`);
  if (horizon != null) parts.push(`A horizon of ${durationText(horizon)}`);
  return parts.join("; ");
}

function describePolicy(policy) {
  const threshold = THRESHOLDS[policy.kind];
  return sentence(
    `Policy ${policy.id ?? policy.kind}:`,
    `${threshold.replace("_", " ")} ${durationText(policy[threshold])}`,
    policy.resources && `on ${policy.resources.join(", ")}`,
  );
}

function describeCommitment(commitment) {
  const { job, route, operation, sequence, mode, consecutive, activities } = commitment;
  const subject = job
    ? `${job} by route ${route}`
    : describePin({ ...commitment, operation: operation ?? sequence.join(" then ") });
  return sentence(
    "Commitment:",
    subject,
    mode != null && `in mode ${mode}`,
    consecutive && "with nothing between",
    ...Object.entries(activities ?? {}).map(([name, activityMode]) => `with ${name} in mode ${activityMode}`),
  );
}
