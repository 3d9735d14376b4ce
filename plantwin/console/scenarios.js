// What-if: scenarios, their edits, and their plans side by side.

import { get, may, path, send, session, to } from "./api.js";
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
import { soon } from "./format.js";
import { whenever } from "./live.js";

export const solve = (id) => send("POST", path`scenarios/${id}/solve`);

export async function scenarios(root, parameters) {
  const [state, pins] = await Promise.all([get("state?orders=open"), get("pins")]);
  const ids = (entries) => entries.map((it) => it.id);
  const pending = state.operations.filter((it) => it.status === "pending");
  const known = {
    resources: ids(state.resources),
    orders: ids(state.orders),
    operations: ids(pending),
    pins: pins.map((it) => it.operation),
  };

  function create() {
    const confirm = async ({ name }) =>
      (location.hash = to("scenarios", { id: (await send("POST", "scenarios", { name })).id }));
    dialog(
      "New scenario",
      confirm,
      field("Name", h("input", { name: "name", required: true, maxlength: 200 })),
      submit("Create"),
    );
  }

  async function draw(focus) {
    const listed = await get("scenarios");
    const current = listed.find((it) => it.id === parameters.id) ?? listed.at(-1);
    const scenario = current && (await get(path`scenarios/${current.id}`));
    const link = (it) =>
      h(
        "a",
        { href: to("scenarios", { id: it.id }), "aria-current": it === current && "true" },
        it.name,
        h("small", null, `${it.by}, ${soon(it.at)}`),
      );
    const explanation =
      "Try an outage, a rush order, an extra shift or other objectives. The twin stays as it is.";
    fill(
      root,
      card(
        "Scenarios",
        h("nav.list", { "aria-label": "Scenarios" }, listed.map(link)),
        may("try scenarios") && button("New scenario…", create, listed.length ? "" : "primary"),
      ),
      h(
        "div",
        null,
        scenario
          ? [editor(scenario, known, draw), result(scenario, listed)]
          : empty("No scenarios yet", explanation),
      ),
    );
    if (focus) root.querySelector(focus)?.focus();
  }
  const update = await whenever((pulse) => pulse.last_decision, draw);
  // Others' changes are drawn only while they cannot take a field or a button from under the planner.
  return (pulse) => root.querySelector(":focus, form:hover, button:hover") || update(pulse);
}

function editor({ id, name, edits, revision, result: solved }, known, draw) {
  const [route, isAllowed] = [path`scenarios/${id}`, may("try scenarios")];
  async function save(changed) {
    await send("PUT", route, { name, revision, edits: changed });
    await draw("[name=kind]");
  }
  const line = (edit, index) => {
    const { label, say } = EDITS[edit.kind];
    const remove = button("Remove", () => save(edits.toSpliced(index, 1)), "quiet", {
      "aria-label": `Remove: ${say(edit)}`,
    });
    return h("li", null, badge("plain", label), h("span", null, say(edit)), isAllowed && remove);
  };
  const fields = h("div.fields", null, EDITS.outage.fields(known));
  const onchange = (event) => fill(fields, EDITS[event.target.value].fields(known));
  const kinds = select(
    Object.entries(EDITS).map(([kind, it]) => [kind, it.label]),
    "outage",
    { name: "kind", onchange },
  );
  const add = ({ kind, ...values }) => save([...edits, { kind, ...(EDITS[kind].read?.(values) ?? values) }]);

  async function promote() {
    await send("POST", `${route}/promote`);
    toast("It is the open proposal now, and waits for approval.");
    location.hash = to("inbox");
  }
  const remove = () =>
    dialog(
      `Delete “${name}”?`,
      async () => (await send("DELETE", route), draw()),
      [],
      submit("Delete", "danger"),
    );
  const actions = row(
    button(
      solved ? "Solve again" : "Solve",
      async () => (await solve(id), draw("#solve")),
      solved ? "" : "primary",
      { id: "solve" },
    ),
    solved && h("a.button", { href: to("board", { plan: id }) }, "See it on the board"),
    solved && button("Promote to a proposal", promote, "primary"),
    button("Delete…", remove, "quiet"),
  );
  return card(
    name,
    edits.length ? h("ul.edits", null, edits.map(line)) : hint("It changes nothing yet."),
    isAllowed && [
      form(add, h("div.adding", null, field("Add", kinds), fields, submit("Add to scenario", "plain"))),
      actions,
    ],
  );
}

function result({ id, result: solved }, listed) {
  if (!solved) return null;
  const others = listed.filter((it) => it.id !== id && it.comparison).slice(-3);
  const columns = [
    ["Without it", solved.comparison.baseline],
    ["This scenario", solved.comparison.scenario],
    ...others.map((it) => [it.name, it.comparison.scenario]),
  ];
  const trouble = concerns(solved.plan);
  return [
    card(
      "Side by side",
      figures("Scenarios side by side", columns),
      hint(
        `Forked from the twin at ${soon(solved.forked_at)}. “Without it” has had the same search.`,
        others.length > 0 && " The others are as they were last solved.",
      ),
      solved.base_version !== session.pulse.version &&
        h("p.notice.warn", null, "! Another plan has been released since. Solve it again."),
      solved.assumptions.length > 0 &&
        hint(
          "Its facts are only supposed. A proposal made from it keeps its machines and order, and is timed on what is observed.",
        ),
    ),
    trouble && card("Concerns", trouble),
    card(
      "Orders",
      lateOrders(
        solved.late_orders,
        [
          ["Without it", "baseline"],
          ["This scenario", "scenario"],
        ],
        id,
      ),
    ),
    card(
      `Changes to the released plan (${solved.changes.length.toLocaleString("en")})`,
      changes(solved.changes, id),
    ),
  ];
}
