// The planning board: a chart of one plan, and beside it the details, the reasons and the bottlenecks.

import { get, may, path, session, to } from "./api.js";
import { details, overview, pinDialog } from "./details.js";
import { button, fill, form, h, select, toast } from "./dom.js";
import { Gantt } from "./gantt.js";
import { layOut } from "./lanes.js";
import { whenever } from "./live.js";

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

export async function board(root, parameters) {
  const solved = (await get("scenarios")).filter((it) => it.comparison);
  const plans = [
    ["current", session.pulse.version ? "Released plan, as it stands" : "Work in order of arrival"],
    ...(session.pulse.open_proposal ? [["proposal", "Open proposal"]] : []),
    ...solved.map((it) => [it.id, `Scenario: ${it.name}`]),
  ];
  const fallback = session.pulse.version ? "current" : "proposal";
  const plan = [parameters.plan, fallback, "current"].find((it) => plans.some(([key]) => key === it));
  const state = { plan, by: parameters.by === "order" ? "order" : "resource", board: null, subject: null };

  const mayMove = may("try scenarios");
  const gantt = new Gantt(
    (id) => choose(id && { operation: id }),
    mayMove && ((operation, start, resource) => pinDialog(operation, plan, start, resource)),
  );
  const panel = h("aside.panel", { "aria-label": "Details", "aria-live": "polite", tabindex: -1 });

  async function choose(subject, reveal = false) {
    const hadFocus = panel.contains(document.activeElement);
    state.subject = subject;
    gantt.selected = subject?.operation;
    gantt.chain = [];
    gantt.draw();
    const go = (next) => choose(next, true);
    const known = subject?.order ? state.board.orders : state.board.operations;
    const entry = subject && known.find((it) => it.id === (subject.order ?? subject.operation));
    if (!entry) return void fill(panel, overview(state.board, go));
    const asked =
      entry.status === "completed" ? null : get(`why?${new URLSearchParams({ plan, ...subject })}`);
    const why = await asked?.catch((error) => ({ chain: [], refusal: error.message }));
    if (state.subject !== subject) return;
    gantt.selected = subject.operation ?? why.operation;
    gantt.chain = why?.chain.map((it) => it.operation) ?? [];
    fill(panel, details(entry, why, state, go));
    if (hadFocus) panel.focus();
    if (reveal) gantt.reveal(gantt.selected);
    gantt.draw();
  }

  const matches = (text) => (it) => `${it.id}\n${it.order}`.toLowerCase().includes(text.trim().toLowerCase());
  function findNext({ text = "" }) {
    const order = state.board.orders.find((it) => it.id.toLowerCase() === text.trim().toLowerCase());
    if (order && !state.subject) return choose({ order: order.id }, true);
    const found = state.board.operations.filter(matches(text));
    if (!found.length) return toast(`No operation or order matches “${text}”.`, "warn");
    return choose(
      { operation: found[(found.findIndex((it) => it.id === gantt.selected) + 1) % found.length].id },
      true,
    );
  }
  function dim({ target: { value } }) {
    const isMatch = matches(value);
    gantt.isDimmed = (it) => Boolean(value) && !isMatch(it);
    state.subject = null;
    gantt.draw();
  }
  function group({ target: { value } }) {
    gantt.show(layOut(state.board, (state.by = value)));
    gantt.element.scrollTop = 0;
    gantt.reveal(gantt.selected);
  }

  const onchange = (event) =>
    (location.hash = to("board", { plan: event.target.value, by: state.by, ...state.subject }));
  const tools = h(
    "div.tools",
    null,
    select(plans, plan, { onchange, "aria-label": "Plan" }),
    select(
      [
        ["resource", "By resource"],
        ["order", "By order"],
      ],
      state.by,
      { onchange: group, "aria-label": "Rows" },
    ),
    form(
      findNext,
      h("input", {
        type: "search",
        name: "text",
        placeholder: "Find work",
        "aria-label": "Find",
        oninput: dim,
      }),
    ),
    button("−", () => gantt.zoom(1 / 0.7), "", { "aria-label": "Zoom out" }),
    button("+", () => gantt.zoom(0.7), "", { "aria-label": "Zoom in" }),
    button("Now", () => gantt.goToNow()),
    button("Whole plan", () => gantt.fit()),
  );
  const legend = h(
    "ul.legend",
    null,
    LEGEND.map(([kind, text]) => h("li", null, h(`span.swatch.${kind}`), text)),
  );
  const outdated = h("span", { role: "status" });

  const record = session.pulse.open_proposal?.id;
  async function load() {
    if (gantt.grip) return;
    // A proposal stays on the screen when another takes its place.
    if (plan === "proposal" && session.pulse.open_proposal?.id !== record) {
      return void fill(
        outdated,
        h("a.notice.warn", { href: to("inbox") }, `! ${record} is no longer open. To the inbox`),
      );
    }
    const isFirst = !state.board;
    state.board = await get(path`board?plan=${plan}`);
    if (isFirst) fill(root, h("div.chart", null, tools, gantt.element, legend), panel);
    tools.append(outdated);
    gantt.show(layOut(state.board, state.by));
    const asked = parameters.order
      ? { order: parameters.order }
      : parameters.operation && { operation: parameters.operation };
    if (isFirst) await choose(asked, true);
    else if (!panel.matches(":hover, :focus-within")) await choose(state.subject);
  }

  const update = await whenever((pulse) => pulse.position, load, 3_000);
  return (pulse) => (gantt.draw(), update(pulse));
}
