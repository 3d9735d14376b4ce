// Shows and edits the settings of replanning in plain words. Durations are entered in minutes.

import { field, h, hint, select } from "./dom.js";
import { duration, labelOf } from "./format.js";

const EXECUTIONS = {
  sequence: "Takes the first ready work on its list",
  timed: "Waits for the planned starts",
};
const RELEASED_PLANS = {
  new_work: "Plans that only add or remove work",
  no_order_later: "Plans that only add or remove work, or make no order later",
  any: "Plans with any change",
};
// What the freeze keeps unless the plant says otherwise, by execution.
const DEFAULT_DIMENSIONS = { timed: ["resource", "order", "start"], sequence: ["resource", "order"] };
const DURATIONS = [
  "freeze",
  "tolerance",
  "approval_tolerance",
  "change_cost",
  "clear_gain",
  "proposal_interval",
];
const LABELS = {
  execution: "The floor",
  auto_release: "Released without a planner",
  freeze_dimensions: "The freeze keeps",
  clear_gain: "Gain worth a proposal",
  proposal_interval: "Time between better plans",
};
const ISO_DURATION = /^P(?:([\d.]+)W)?(?:([\d.]+)D)?(?:T(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?)?$/;
const ISO_UNITS = [604_800, 86_400, 3_600, 60, 1];

/** Lists the settings that the rules in force show. */
export const SHOWN_SETTINGS = ["execution", "auto_release", "freeze_dimensions", ...DURATIONS, "time_limit"];

/** Returns the label of a setting, or of any other rule. */
export const ruleLabel = (key) => (Object.hasOwn(LABELS, key) ? LABELS[key] : labelOf(key));

/** Reads a duration as a plant writes it, in seconds or in ISO 8601. Returns null for any other form. */
export function secondsIn(written) {
  if (typeof written === "number") return written;
  const amounts = ISO_DURATION.exec(written)?.slice(1);
  return amounts?.reduce((sum, amount, index) => sum + (amount ?? 0) * ISO_UNITS[index], 0) ?? null;
}

function minutesIn(written) {
  const seconds = secondsIn(written);
  return seconds === null ? null : seconds / 60;
}

/** Formats a duration as a plant writes it. */
export function writtenDuration(written) {
  const seconds = secondsIn(written);
  return seconds === null ? String(written) : duration(seconds);
}

/** Describes the rule at a path such as "replanning.execution", or returns null if it has no words here. */
export function describeSetting(rulePath, value) {
  if (rulePath === "replanning.execution") return EXECUTIONS[value];
  if (rulePath === "replanning.auto_release") return describeAutoRelease(value);
  if (rulePath === "replanning.freeze_dimensions") return labelOf(value?.join(", ") || "nothing");
  return null;
}

function describeAutoRelease(rule) {
  if (!rule) return "Nothing";
  const wait = rule.after && secondsIn(rule.after) !== 0 ? `after ${writtenDuration(rule.after)}` : "at once";
  const hours = rule.calendar == null ? "at any hour" : `in the hours of ${rule.calendar}`;
  return `${RELEASED_PLANS[rule.changes]}, ${wait}, ${hours}`;
}

function minutesField(name, label, written) {
  const input = h("input", { name, type: "number", min: 0, step: "any", value: minutesIn(written) });
  return field(`${label}, minutes`, input);
}

/** Builds the form's fields for the settings, which show these values at first. */
export function replanningFields(replanning) {
  const execution = select(Object.entries(EXECUTIONS), replanning.execution, { name: "execution" });
  const durations = DURATIONS.map((key) => minutesField(key, ruleLabel(key), replanning[key]));
  return [
    h("div.fields", null, field(LABELS.execution, execution), dimensionsField(replanning)),
    h("div.fields", null, durations),
    autoReleaseFields(replanning.auto_release),
  ];
}

/** Builds the choice of what the freeze keeps. The empty value is the execution's default. */
function dimensionsField({ execution, freeze_dimensions: dimensions }) {
  const options = new Map([["", "Resource and order, and starts if the floor waits"]]);
  for (const choice of [...Object.values(DEFAULT_DIMENSIONS), dimensions]) {
    options.set(JSON.stringify(choice), describeSetting("replanning.freeze_dimensions", choice));
  }
  const isDefault = String(dimensions.toSorted()) === String(DEFAULT_DIMENSIONS[execution].toSorted());
  const selected = isDefault ? "" : JSON.stringify(dimensions);
  return field(LABELS.freeze_dimensions, select([...options], selected, { name: "freeze_dimensions" }));
}

function autoReleaseFields(rule) {
  const calendar = h("input", { name: "calendar", value: rule?.calendar, placeholder: "Any hour" });
  const conditions = h(
    "div",
    null,
    h(
      "div.fields",
      null,
      minutesField("after", "Wait for a planner first", rule?.after ?? 0),
      field("Only in the hours of the calendar", calendar),
    ),
    hint("This is a standing approval. Each such release names the admin who gave it."),
  );
  const options = [["", "Nothing: a planner approves every plan"], ...Object.entries(RELEASED_PLANS)];
  const showConditions = () => (conditions.hidden = changes.value === "");
  const changes = select(options, rule?.changes, { name: "changes", onchange: showConditions });
  showConditions();
  return [h("div.fields", null, field(LABELS.auto_release, changes)), conditions];
}

/** Reads the settings from a form that holds `replanningFields`. Those not edited stay as written. */
export function readReplanning(values, replanning) {
  const settings = {
    ...replanning,
    execution: values.execution,
    freeze_dimensions: JSON.parse(values.freeze_dimensions ?? "null"),
    auto_release: values.changes ? readAutoRelease(values, replanning.auto_release) : null,
  };
  for (const key of DURATIONS) {
    if (values[key] && Number(values[key]) !== minutesIn(replanning[key])) settings[key] = 60 * values[key];
  }
  return settings;
}

function readAutoRelease({ changes, after = 0, calendar }, before) {
  const rule = { ...before, changes };
  if (Number(after) !== (minutesIn(rule.after ?? 0) ?? 0)) rule.after = 60 * after;
  if (calendar !== rule.calendar?.toString()) rule.calendar = calendar;
  return rule;
}
