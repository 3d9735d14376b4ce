// The What-if view: the scenarios, the edits of one, and its plan beside the others.

import { addressOf, get, may, path, send, session } from "./api.js";
import {
  badge,
  button,
  card,
  dialog,
  empty,
  field,
  fill,
  form,
  h,
  hint,
  row,
  select,
  submit,
  toast,
} from "./dom.js";
import { EDITS } from "./edits.js";
import { changes, concerns, figures, lateOrders } from "./figures.js";
import { shortTime } from "./format.js";
import { redrawOnChange } from "./live.js";

const MAX_OTHERS_COMPARED = 3;
// The plans of a scenario's result, as pairs of heading and key.
const PLANS = [
  ["Without it", "baseline"],
  ["This scenario", "scenario"],
];

/** Has the service plan a scenario. */
export const solve = (id) => send("POST", path`scenarios/${id}/solve`);

/** Draws the scenario whose `id` the address names, or else the last one. */
export async function scenarios(root, parameters) {
  const ids = await idsForEdits();

  /** Draws the view, and then focuses the element that the selector finds, if one is given. */
  async function draw(focusSelector) {
    const summaries = await get("scenarios");
    const current = summaries.find(({ id }) => id === parameters.id) ?? summaries.at(-1);
    const scenario = current && (await get(path`scenarios/${current.id}`));
    const content = scenario
      ? [editorCard(scenario, ids, draw), resultCards(scenario, summaries)]
      : noScenariosCard();
    fill(root, listCard(summaries, current), h("div", null, content));
    if (focusSelector) root.querySelector(focusSelector)?.focus();
  }

  const update = await redrawOnChange((pulse) => pulse.last_decision, draw);
  return async (pulse) => {
    // Others' changes are drawn only while they cannot take a field or a button from under the planner.
    const isInUse = root.querySelector(":focus, form:hover, button:hover");
    if (!isInUse) await update(pulse);
  };
}

/** Fetches the ids that the fields of an edit offer. */
async function idsForEdits() {
  const [state, pins] = await Promise.all([get("state?orders=open"), get("pins")]);
  const idsOf = (entries) => entries.map((entry) => entry.id);
  return {
    resources: idsOf(state.resources),
    orders: idsOf(state.orders),
    operations: idsOf(state.operations.filter((operation) => operation.status === "pending")),
    pins: pins.map((pin) => pin.operation),
  };
}

function noScenariosCard() {
  const advice = "Try an outage, a rush order, an extra shift or other objectives. The twin stays as it is.";
  return empty("No scenarios yet", advice);
}

function listCard(summaries, current) {
  function link(summary) {
    const { id, name, by, at } = summary;
    const attributes = {
      href: addressOf("scenarios", { id }),
      "aria-current": summary === current && "true",
    };
    return h("a", attributes, name, h("small", null, `${by}, ${shortTime(at)}`));
  }
  return card(
    "Scenarios",
    h("nav.list", { "aria-label": "Scenarios" }, summaries.map(link)),
    may("try scenarios") && button("New scenario…", createDialog, summaries.length ? "" : "primary"),
  );
}

function createDialog() {
  async function create({ name }) {
    const { id } = await send("POST", "scenarios", { name });
    location.hash = addressOf("scenarios", { id });
  }
  const nameField = field("Name", h("input", { name: "name", required: true, maxlength: 200 }));
  dialog("New scenario", create, nameField, submit("Create"));
}

function editorCard(scenario, ids, draw) {
  const { id, name, edits, revision } = scenario;
  const mayEdit = may("try scenarios");

  async function save(newEdits) {
    await send("PUT", path`scenarios/${id}`, { name, revision, edits: newEdits });
    await draw("[name=kind]");
  }
  function editItem(edit, index) {
    const { label, describe } = EDITS[edit.kind];
    const text = describe(edit);
    const remove = () => save(edits.toSpliced(index, 1));
    const removeButton = mayEdit && button("Remove", remove, "quiet", { "aria-label": `Remove: ${text}` });
    return h("li", null, badge("plain", label), h("span", null, text), removeButton);
  }
  const add = (edit) => save([...edits, edit]);
  return card(
    name,
    edits.length ? h("ul.edits", null, edits.map(editItem)) : hint("It changes nothing yet."),
    mayEdit && [editForm(ids, add), actionButtons(scenario, draw)],
  );
}

/** Builds the form for a new edit, whose fields follow the kind that is chosen. */
function editForm(ids, add) {
  const fields = h("div.fields", null, EDITS.outage.fields(ids));
  const onchange = (event) => fill(fields, EDITS[event.target.value].fields(ids));
  const kinds = Object.entries(EDITS).map(([kind, { label }]) => [kind, label]);
  const kindField = field("Add", select(kinds, "outage", { name: "kind", onchange }));
  function submitEdit({ kind, ...values }) {
    const content = EDITS[kind].read?.(values) ?? values;
    return add({ kind, ...content });
  }
  return form(submitEdit, h("div.adding", null, kindField, fields, submit("Add to scenario", "plain")));
}

function actionButtons({ id, name, result }, draw) {
  const route = path`scenarios/${id}`;
  async function solveAndDraw() {
    await solve(id);
    await draw("#solve");
  }
  async function promote() {
    await send("POST", `${route}/promote`);
    toast("It is the open proposal now, and waits for approval.");
    location.hash = addressOf("inbox");
  }
  async function remove() {
    await send("DELETE", route);
    await draw();
  }
  const confirmRemoval = () => dialog(`Delete “${name}”?`, remove, [], submit("Delete", "danger"));
  const deleteButton = button("Delete…", confirmRemoval, "quiet");
  if (!result) return row(button("Solve", solveAndDraw, "primary", { id: "solve" }), deleteButton);
  return row(
    button("Solve again", solveAndDraw, "", { id: "solve" }),
    h("a.button", { href: addressOf("board", { plan: id }) }, "See it on the board"),
    button("Promote to a proposal", promote, "primary"),
    deleteButton,
  );
}

function resultCards({ id, result }, summaries) {
  if (!result) return null;
  const others = summaries.filter((other) => other.id !== id && other.comparison).slice(-MAX_OTHERS_COMPARED);
  const concernsTable = concerns(result.plan);
  const changeCount = result.changes.length.toLocaleString("en");
  return [
    comparisonCard(result, others),
    concernsTable && card("Concerns", concernsTable),
    card("Orders", lateOrders(result.late_orders, PLANS, id)),
    card(`Changes to the released plan (${changeCount})`, changes(result.changes, id)),
  ];
}

function comparisonCard(result, others) {
  const columns = [
    ...PLANS.map(([heading, key]) => [heading, result.comparison[key]]),
    ...others.map((other) => [other.name, other.comparison.scenario]),
  ];
  const isOutdated = result.base_version !== session.pulse.version;
  const caveat =
    "Its facts are only supposed. A proposal made from it keeps its machines and order, and is timed on what is observed.";
  return card(
    "Side by side",
    figures("Scenarios side by side", columns),
    hint(
      `Forked from the twin at ${shortTime(result.forked_at)}. “Without it” has had the same search.`,
      others.length > 0 && " The others are as they were last solved.",
    ),
    isOutdated && h("p.notice.warn", null, "! Another plan has been released since. Solve it again."),
    result.assumptions.length > 0 && hint(caveat),
  );
}
