// The Board view: a Gantt chart of one plan, and beside it a panel with details, reasons and bottlenecks.

import { addressOf, get, may, path, session } from "./api.js";
import { details, overview, pinDialog } from "./details.js";
import { button, fill, form, h, select, toast } from "./dom.js";
import { Gantt, ZOOM_IN, ZOOM_OUT } from "./gantt.js";
import { layOut } from "./lanes.js";
import { redrawOnChange } from "./live.js";

// Each entry is the class of a swatch and its text.
const LEGEND = [
  ["planned", "planned"],
  ["late", "! order late"],
  ["running", "▶ running"],
  ["completed", "✓ done"],
  ["setup", "setup, activity"],
  ["origin", "↔ released place"],
  ["frozen", "frozen"],
  ["closed", "no shift"],
  ["outage", "✕ down"],
  ["none", "◆ pinned"],
];
const GROUPINGS = [
  ["resource", "By resource"],
  ["order", "By order"],
];

/** Draws the board. The address may name the `plan`, the grouping (`by`), and an `order` or `operation`. */
export async function board(root, parameters) {
  const plans = await availablePlans();
  const plan = initialPlan(plans, parameters.plan);
  // The subject is what the panel describes: `{ order }` or `{ operation }`, or nothing for the overview.
  const state = { plan, by: parameters.by === "order" ? "order" : "resource", board: null, subject: null };

  const onSelect = (id) => choose(id && { operation: id });
  const onDrop = (operation, start, resource) => pinDialog(operation, plan, start, resource);
  const gantt = new Gantt(onSelect, may("try scenarios") && onDrop);
  const panel = h("aside.panel", { "aria-label": "Details", "aria-live": "polite", tabindex: -1 });
  const tools = toolbar(plans, state, gantt, chooseAndReveal);
  const outdatedNotice = h("span", { role: "status" });
  const shownProposal = session.pulse.open_proposal?.id;

  function chooseAndReveal(subject) {
    return choose(subject, true);
  }

  /** Describes a subject in the panel, and marks it and its chain of causes in the chart. */
  async function choose(subject, reveal = false) {
    const hadFocus = panel.contains(document.activeElement);
    state.subject = subject;
    gantt.selected = subject?.operation;
    gantt.chain = [];
    gantt.draw();
    const entry = subject && entryOf(state.board, subject);
    if (!entry) {
      fill(panel, overview(state.board, chooseAndReveal));
      return;
    }
    const why = await explain(plan, subject, entry);
    if (state.subject !== subject) return;
    gantt.selected = subject.operation ?? why.operation;
    gantt.chain = why?.chain.map((step) => step.operation) ?? [];
    fill(panel, details(entry, why, state, chooseAndReveal));
    if (hadFocus) panel.focus();
    if (reveal) gantt.reveal(gantt.selected);
    gantt.draw();
  }

  async function load() {
    if (gantt.gesture) return;
    // A proposal stays on the screen when another takes its place.
    if (plan === "proposal" && session.pulse.open_proposal?.id !== shownProposal) {
      const text = `! ${shownProposal} is no longer open. To the inbox`;
      fill(outdatedNotice, h("a.notice.warn", { href: addressOf("inbox") }, text));
      return;
    }
    const isFirst = !state.board;
    state.board = await get(path`board?plan=${plan}`);
    if (isFirst) fill(root, h("div.chart", null, tools, gantt.element, legend()), panel);
    tools.append(outdatedNotice);
    gantt.show(layOut(state.board, state.by));
    if (isFirst) await chooseAndReveal(subjectIn(parameters));
    else if (!panel.matches(":hover, :focus-within")) await choose(state.subject);
  }

  const update = await redrawOnChange((pulse) => pulse.position, load, 3_000);
  return (pulse) => {
    gantt.draw(); // The line for now moves with every pulse.
    return update(pulse);
  };
}

/** Lists the plans that can be shown, as pairs of key and label. */
async function availablePlans() {
  const scenarios = await get("scenarios");
  const plans = [
    ["current", session.pulse.version ? "Released plan, as it stands" : "Work in order of arrival"],
  ];
  if (session.pulse.open_proposal) plans.push(["proposal", "Open proposal"]);
  for (const scenario of scenarios) {
    if (scenario.comparison) plans.push([scenario.id, `Scenario: ${scenario.name}`]);
  }
  return plans;
}

function initialPlan(plans, requested) {
  const keys = plans.map(([key]) => key);
  const fallback = session.pulse.version ? "current" : "proposal";
  return [requested, fallback, "current"].find((key) => keys.includes(key));
}

function subjectIn({ order, operation }) {
  if (order) return { order };
  return operation && { operation };
}

function entryOf(board, subject) {
  const entries = subject.order ? board.orders : board.operations;
  const id = subject.order ?? subject.operation;
  return entries.find((entry) => entry.id === id);
}

/** Asks why the subject is timed as it is. Completed work has no explanation. */
async function explain(plan, subject, entry) {
  if (entry.status === "completed") return undefined;
  try {
    return await get(`why?${new URLSearchParams({ plan, ...subject })}`);
  } catch (error) {
    return { chain: [], refusal: error.message };
  }
}

function toolbar(plans, state, gantt, choose) {
  function changePlan(event) {
    location.hash = addressOf("board", { plan: event.target.value, by: state.by, ...state.subject });
  }
  function regroup(event) {
    state.by = event.target.value;
    gantt.show(layOut(state.board, state.by));
    gantt.element.scrollTop = 0;
    gantt.reveal(gantt.selected);
  }
  return h(
    "div.tools",
    null,
    select(plans, state.plan, { onchange: changePlan, "aria-label": "Plan" }),
    select(GROUPINGS, state.by, { onchange: regroup, "aria-label": "Rows" }),
    searchForm(state, gantt, choose),
    button("−", () => gantt.zoom(ZOOM_OUT), "", { "aria-label": "Zoom out" }),
    button("+", () => gantt.zoom(ZOOM_IN), "", { "aria-label": "Zoom in" }),
    button("Now", () => gantt.goToNow()),
    button("Whole plan", () => gantt.fit()),
  );
}

/** Builds the search field. Typing dims the work that does not match, and Enter steps through the matches. */
function searchForm(state, gantt, choose) {
  const normalise = (text) => text.trim().toLowerCase();
  const matches = (operation, text) =>
    `${operation.id}\n${operation.order}`.toLowerCase().includes(normalise(text));

  function findNext({ text = "" }) {
    const order = state.board.orders.find(({ id }) => id.toLowerCase() === normalise(text));
    if (order && !state.subject) return choose({ order: order.id });
    const matching = state.board.operations.filter((operation) => matches(operation, text));
    if (!matching.length) return toast(`No operation or order matches “${text}”.`, "warn");
    const selectedIndex = matching.findIndex((operation) => operation.id === gantt.selected);
    const next = matching[(selectedIndex + 1) % matching.length];
    return choose({ operation: next.id });
  }

  function dimOthers(event) {
    const text = event.target.value;
    gantt.isDimmed = (operation) => Boolean(text) && !matches(operation, text);
    state.subject = null;
    gantt.draw();
  }

  const attributes = { type: "search", name: "text", placeholder: "Find work", "aria-label": "Find" };
  return form(findNext, h("input", { ...attributes, oninput: dimOthers }));
}

function legend() {
  const entries = LEGEND.map(([kind, text]) => h("li", null, h(`span.swatch.${kind}`), text));
  return h("ul.legend", null, entries);
}
