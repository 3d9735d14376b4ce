// The panel beside the Gantt chart, and the dialog that pins an operation.
// The function `choose` changes what the panel describes. It takes `{ order }`, `{ operation }` or null.

import { addressOf, get, may, path, refusal, send } from "./api.js";
import {
  badge,
  button,
  definitionList,
  dialog,
  field,
  h,
  hint,
  meter,
  optionsOf,
  row,
  select,
  submit,
  table,
  toast,
} from "./dom.js";
import {
  MINUTE,
  duration,
  forInput,
  labelOf,
  ms,
  now,
  shortTime,
  timeShift,
  withShortTimes,
} from "./format.js";
import { solve } from "./scenarios.js";

const CAUSE_LABELS = {
  resource: "machine",
  predecessor: "earlier step",
  material: "part",
  kept: "plan",
  now: "free",
};

/** Builds the panel's content while nothing is selected: the late orders and the bottlenecks. */
export function overview(board, choose) {
  return [
    h("h2", null, "Late orders"),
    lateOrders(board.orders, choose),
    h("h2", null, "Bottlenecks"),
    bottlenecks(board.bottlenecks),
    hint(
      "“Holds up” counts the late orders, or else the last ones, that wait for it. Select work to see why it waits; drag selected work to move it.",
    ),
  ];
}

const orderLink = (order, choose) => button(order.id, () => choose({ order: order.id }), "link");
const lateBadge = (order) => badge("bad", `${duration(order.late_by)} late`);

function lateOrders(orders, choose) {
  const late = orders.filter((order) => order.late_by || order.end === null);
  if (!late.length) return hint("None.");
  late.sort((a, b) => b.late_by - a.late_by);
  const cells = (order) => [
    orderLink(order, choose),
    order.end === null ? "blocked" : duration(order.late_by),
  ];
  return table("Late orders", ["Order", "Late by#"], late, cells, 6);
}

function bottlenecks(entries) {
  if (!entries.length) return hint("No work is planned.");
  const cells = ({ resource, load, orders }) => [resource, meter(load), String(orders)];
  return table("Bottlenecks", ["Resource", "Load", "Holds up#"], entries, cells, 5);
}

/** Builds the panel's content for an operation or an order. `why` is the service's explanation, if any. */
export function details(entry, why, { board, plan }, choose) {
  const isOperation = Boolean(entry.status);
  const facts = isOperation ? operationFacts(entry, board, choose) : orderFacts(entry);
  const isMovable = entry.status === "planned" && may("try scenarios");
  const close = button("✕", () => choose(null), "quiet", { "aria-label": "Close details" });
  return [
    h("div.heading", null, h("h2", null, entry.id), close),
    definitionList(facts.filter(([, value]) => value)),
    isMovable && pinButtons(entry, plan),
    why && [
      h("h2", null, isOperation ? "Why it starts then" : "Why it ends then"),
      why.refusal ? hint(why.refusal) : chainOfCauses(why, choose),
    ],
  ];
}

function pinButtons(operation, plan) {
  async function unpin() {
    await send("DELETE", path`pins/${operation.id}`);
    toast(`${operation.id} is no longer pinned. A proposal follows.`);
  }
  return row(
    button("Pin or move…", () => pinDialog(operation, plan)),
    operation.pin?.at && may("pin work") && button("Remove pin", unpin),
  );
}

function orderFacts(order) {
  return [
    ["Order", orderBadge(order)],
    ["Due", shortTime(order.due)],
    ["Done", shortTime(order.end)],
  ];
}

function orderBadge(order) {
  if (order.end === null) return badge("bad", "blocked");
  return order.late_by ? lateBadge(order) : badge("good", "on time");
}

const period = ({ start, end }) => `${shortTime(start)} to ${shortTime(end)}`;

function operationFacts(operation, board, choose) {
  const { status, released, pin } = operation;
  const order = board.orders.find(({ id }) => id === operation.order);
  const linkedOrder = order && [orderLink(order, choose), " ", order.late_by > 0 && lateBadge(order)];
  const caveat = status === "running" ? " (expected)" : "";
  const activities = operation.activities ?? [];
  return [
    ["Order", linkedOrder ?? operation.order],
    ["State", [labelOf(status), operation.is_frozen && ", frozen", operation.is_new && ", new"]],
    ["On", [operation.resource, ...(operation.needs ?? [])].join(" with ")],
    [status === "planned" ? "Planned" : "Actual", `${period(operation)}${caveat}`],
    ["Released", released && describeReleased(released, operation.start)],
    ...activities.map((activity) => [labelOf(activity.kind), `${activity.id}, ${period(activity)}`]),
    ["Pin", pin && describePin(pin)],
  ];
}

function describeReleased(released, start) {
  const placement = `${released.resource}, ${period(released)}`;
  if (ms(released.start) === ms(start)) return placement;
  return `${placement} (now ${timeShift(released.start, start)})`;
}

function describePin(pin) {
  const parts = [
    pin.resource,
    pin.start && shortTime(pin.start),
    pin.from && `from ${shortTime(pin.from)}`,
    pin.to && `by ${shortTime(pin.to)}`,
    `set by ${pin.by ?? "this plan"}`,
  ];
  return parts.filter(Boolean).join(", ");
}

/** Lists the causes step by step. A queue of work on one machine is folded into its first step. */
function chainOfCauses(why, choose) {
  const stepButton = (step) =>
    button(withShortTimes(step.message), () => choose({ operation: step.operation }), "step");
  const stepItem = (step, folded) =>
    h("li", null, badge("plain", CAUSE_LABELS[step.kind] ?? step.kind), stepButton(step), folded);

  function groupItems(steps) {
    const [first, ...rest] = steps;
    if (rest.length < 2) return steps.map((step) => stepItem(step));
    const summary = h("summary", null, `${rest.length} more steps on ${first.subject}`);
    const hidden = rest.map((step) => h("p", null, stepButton(step)));
    return stepItem(first, h("details", null, summary, hidden));
  }

  const needsSummary = why.chain.length > 3 && !why.is_cut_short;
  const rootCause = needsSummary && why.chain.findLast((step) => step.kind !== "now");
  return [
    rootCause && h("p.notice.root", null, `It goes back to this: ${withShortTimes(rootCause.message)}.`),
    h("ol.chain", { "aria-label": "Causes" }, groupQueues(why.chain).map(groupItems)),
    why.is_cut_short && hint("The chain goes on."),
  ];
}

/** Groups consecutive steps that wait for the same machine. Any other step is a group of its own. */
function groupQueues(steps) {
  const isQueueing = (step) => step.kind === "resource" || step.kind === "activity";
  const groups = [];
  for (const step of steps) {
    const first = groups.at(-1)?.[0];
    const continuesQueue = first && isQueueing(first) && isQueueing(step) && first.subject === step.subject;
    if (continuesQueue) groups.at(-1).push(step);
    else groups.push([step]);
  }
  return groups;
}

/**
 * Opens the dialog that pins an operation. A drag in the chart supplies `start` and `resource`.
 * On a scenario's board the pin is added to that scenario. Elsewhere it begins a new one, or holds at once.
 */
export function pinDialog(operation, plan, start, resource) {
  const isScenario = plan !== "current" && plan !== "proposal";

  async function pin(values, target) {
    if (!values.resource && !values.start) throw refusal("Give a resource, a start or both.");
    if (target === "twin") {
      await send("PUT", path`pins/${operation.id}`, values);
      toast(`${operation.id} is pinned. A proposal follows.`);
      return;
    }
    const edit = { kind: "pin", operation: operation.id, ...values };
    const scenario = await (isScenario ? addToScenario(plan, edit) : newScenario(edit));
    await solve(scenario.id);
    location.hash = addressOf("scenarios", { id: scenario.id });
  }

  const resources = [["", "Any"], ...optionsOf(operation.can_run_on)];
  // The field holds whole minutes, so the start is rounded up lest it fall into the past.
  const suggestedStart = forInput(Math.max(start ?? ms(operation.start), now()) + MINUTE - 1);
  const fields = [
    field("Resource", select(resources, resource || operation.resource, { name: "resource" })),
    field("Start", h("input", { type: "datetime-local", name: "start", value: suggestedStart })),
    hint("A pin holds through all later replans, until it is removed."),
  ];
  const inScenario = submit(isScenario ? "Add to the scenario" : "Try in a scenario");
  const atOnce = !isScenario && may("pin work") && submit("Pin now", "plain", "twin");
  dialog(`Pin ${operation.id}`, pin, fields, inScenario, atOnce);
}

async function addToScenario(id, edit) {
  const route = path`scenarios/${id}`;
  const { name, edits, revision } = await get(route);
  return send("PUT", route, { name, revision, edits: [...edits, edit] });
}

function newScenario(edit) {
  const name = `Move ${edit.operation}`.slice(0, 200);
  return send("POST", "scenarios", { name, edits: [edit] });
}
