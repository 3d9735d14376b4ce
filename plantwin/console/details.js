// The panel beside the chart.

import { get, may, path, refusal, send, to } from "./api.js";
import { badge, button, dialog, field, h, hint, meter, row, select, submit, table, toast } from "./dom.js";
import { duration, forInput, ms, now, said, shift, soon, words } from "./format.js";
import { solve } from "./scenarios.js";

const CAUSES = {
  resource: "machine",
  predecessor: "earlier step",
  material: "part",
  kept: "plan",
  now: "free",
};

export function overview(board, choose) {
  const late = board.orders
    .filter((it) => it.late_by || it.end === null)
    .sort((a, b) => b.late_by - a.late_by);
  const link = (it) => button(it.id, () => choose({ order: it.id }), "link");
  const state = (it) => (it.end === null ? "blocked" : duration(it.late_by));
  return [
    h("h2", null, "Late orders"),
    late.length
      ? table("Late orders", ["Order", "Late by#"], late, (it) => [link(it), state(it)], 6)
      : hint("None."),
    h("h2", null, "Bottlenecks"),
    board.bottlenecks.length
      ? table(
          "Bottlenecks",
          ["Resource", "Load", "Holds up#"],
          board.bottlenecks,
          (it) => [it.resource, meter(it.load), String(it.orders)],
          5,
        )
      : hint("No work is planned."),
    hint(
      "“Holds up” counts the late orders, or else the last ones, that wait for it. Select work to see why it waits; drag selected work to move it.",
    ),
  ];
}

export function details(entry, why, { board, plan }, choose) {
  const facts = entry.status ? ofOperation(entry, board, choose) : ofOrder(entry);
  const isMovable = entry.status === "planned" && may("try scenarios");
  const unpin = async () => {
    await send("DELETE", path`pins/${entry.id}`);
    toast(`${entry.id} is no longer pinned. A proposal follows.`);
  };
  return [
    h(
      "div.heading",
      null,
      h("h2", null, entry.id),
      button("✕", () => choose(null), "quiet", { "aria-label": "Close details" }),
    ),
    h(
      "dl",
      null,
      facts.filter(([, value]) => value).map(([name, value]) => [h("dt", null, name), h("dd", null, value)]),
    ),
    isMovable &&
      row(
        button("Pin or move…", () => pinDialog(entry, plan)),
        entry.pin?.at && may("pin work") && button("Remove pin", unpin),
      ),
    why && [
      h("h2", null, entry.status ? "Why it starts then" : "Why it ends then"),
      why.refusal ? hint(why.refusal) : chain(why, choose),
    ],
  ];
}

function ofOrder({ due, end, late_by }) {
  const state =
    end === null
      ? badge("bad", "blocked")
      : late_by
        ? badge("bad", `${duration(late_by)} late`)
        : badge("good", "on time");
  return [
    ["Order", state],
    ["Due", soon(due)],
    ["Done", soon(end)],
  ];
}

function ofOperation(it, board, choose) {
  const order = board.orders.find(({ id }) => id === it.order);
  const { released: was, pin } = it;
  const moved = was && ms(was.start) !== ms(it.start) ? ` (now ${shift(was.start, it.start)})` : "";
  const pinned = pin && [
    pin.resource,
    pin.start && soon(pin.start),
    pin.from && `from ${soon(pin.from)}`,
    pin.to && `by ${soon(pin.to)}`,
    `set by ${pin.by ?? "this plan"}`,
  ];
  return [
    [
      "Order",
      order
        ? [
            button(order.id, () => choose({ order: order.id }), "link"),
            " ",
            order.late_by > 0 && badge("bad", `${duration(order.late_by)} late`),
          ]
        : it.order,
    ],
    ["State", [words(it.status), it.is_frozen && ", frozen", it.is_new && ", new"]],
    ["On", [it.resource, ...(it.needs ?? [])].join(" with ")],
    [
      it.status === "planned" ? "Planned" : "Actual",
      `${soon(it.start)} to ${soon(it.end)}${it.status === "running" ? " (expected)" : ""}`,
    ],
    ["Released", was && `${was.resource}, ${soon(was.start)} to ${soon(was.end)}${moved}`],
    ...(it.activities ?? []).map((task) => [
      words(task.kind),
      `${task.id}, ${soon(task.start)} to ${soon(task.end)}`,
    ]),
    ["Pin", pinned?.filter(Boolean).join(", ")],
  ];
}

/** A queue of work on one machine is folded into its first step. */
function chain(why, choose) {
  const step = (it) => [
    badge("plain", CAUSES[it.kind] ?? it.kind),
    button(said(it.message), () => choose({ operation: it.operation }), "step"),
  ];
  const isQueue = (it) => it.kind === "resource" || it.kind === "activity";
  const runs = [];
  for (const it of why.chain) {
    const [first] = runs.at(-1) ?? [];
    if (first && isQueue(first) && isQueue(it) && first.subject === it.subject) runs.at(-1).push(it);
    else runs.push([it]);
  }
  const item = ([first, ...rest]) => {
    if (rest.length < 2) return [first, ...rest].map((it) => h("li", null, step(it)));
    const folded = h(
      "details",
      null,
      h("summary", null, `${rest.length} more steps on ${first.subject}`),
      rest.map((it) => h("p", null, step(it)[1])),
    );
    return h("li", null, step(first), folded);
  };
  const root = why.chain.length > 3 && !why.is_cut_short && why.chain.findLast((it) => it.kind !== "now");
  return [
    root && h("p.notice.root", null, `It goes back to this: ${said(root.message)}.`),
    h("ol.chain", { "aria-label": "Causes" }, runs.map(item)),
    why.is_cut_short && hint("The chain goes on."),
  ];
}

/** On a scenario's board the pin is added to that scenario; elsewhere it begins a new one, or holds at once. */
export function pinDialog(operation, plan, start, resource) {
  const isScenario = plan !== "current" && plan !== "proposal";
  async function pin(values, where) {
    if (!values.resource && !values.start) throw refusal("Give a resource, a start or both.");
    if (where === "twin") {
      await send("PUT", path`pins/${operation.id}`, values);
      return toast(`${operation.id} is pinned. A proposal follows.`);
    }
    const edit = { kind: "pin", operation: operation.id, ...values };
    const { name, edits, revision } = isScenario
      ? await get(path`scenarios/${plan}`)
      : { name: `Move ${operation.id}`.slice(0, 200), edits: [] };
    const saved = await send(
      isScenario ? "PUT" : "POST",
      isScenario ? path`scenarios/${plan}` : "scenarios",
      { name, revision, edits: [...edits, edit] },
    );
    await solve(saved.id);
    location.hash = to("scenarios", { id: saved.id });
  }
  const fields = [
    field(
      "Resource",
      select([["", "Any"], ...operation.can_run_on.map((it) => [it, it])], resource || operation.resource, {
        name: "resource",
      }),
    ),
    field(
      "Start",
      h("input", {
        type: "datetime-local",
        name: "start",
        value: forInput(Math.max(start ?? ms(operation.start), now()) + 59_999),
      }),
    ),
    hint("A pin holds through all later replans, until it is removed."),
  ];
  const atOnce = !isScenario && may("pin work") && submit("Pin now", "plain", "twin");
  dialog(
    `Pin ${operation.id}`,
    pin,
    fields,
    submit(isScenario ? "Add to the scenario" : "Try in a scenario"),
    atOnce,
  );
}
