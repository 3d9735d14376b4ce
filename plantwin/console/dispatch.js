// The dispatch lists of the released plan, to read, print or download.

import { download, get, session, to } from "./api.js";
import { button, card, empty, fill, h, hint, select, table } from "./dom.js";
import { clock, count, day, when } from "./format.js";
import { whenever } from "./live.js";

const HEADINGS = ["Start", "End", "Order", "Operation", "Quantity#", "With", "State"];
const ON_SCREEN = 10;

export function dispatch(root, { resource = "" }) {
  const query = resource ? `resource=${encodeURIComponent(resource)}&` : "";
  async function draw() {
    const { version, rows } = await get("dispatch");
    if (!version)
      return fill(
        root,
        empty("No plan is released", "Dispatch lists appear here once a proposal has been approved."),
      );
    const lists = Map.groupBy(rows, (it) => it.resource);
    const cells = (it) => [
      when(it.start),
      day(it.end) === day(it.start) ? clock(it.end) : when(it.end),
      it.order,
      it.activity ? `${it.activity} for ${it.operation}` : it.operation,
      it.quantity == null || it.activity ? "" : count(it.quantity),
      it.together_with,
      it.status === "pending" ? "" : it.status,
    ];
    const shown = [...lists].filter(([name]) => !resource || name === resource);
    const sheets = (most, use) =>
      shown.map(([name, own]) =>
        card(`${name} · plan ${version}`, table(`${use} ${name}`, HEADINGS, own, cells, most)),
      );
    const paper = h("div.paper");
    window.onbeforeprint = () => fill(paper, sheets(Infinity, "Printed list of"));
    window.onafterprint = () => fill(paper);
    const save = (format) => () =>
      download(`dispatch?${query}format=${format}`, `dispatch-${session.site}-${version}.${format}`);
    const onchange = (event) => (location.hash = to("dispatch", { resource: event.target.value }));
    const choice = select([["", "All resources"], ...[...lists.keys()].map((it) => [it, it])], resource, {
      onchange,
      "aria-label": "Resource",
    });
    fill(
      root,
      h(
        "div.tools",
        null,
        choice,
        button("Print", () => print()),
        button("Download CSV", save("csv")),
        button("Download Excel", save("xlsx")),
      ),
      h(
        "div.screen",
        null,
        shown.length ? sheets(resource ? 500 : ON_SCREEN, "List of") : hint("Nothing is left to do here."),
      ),
      paper,
    );
  }
  return whenever((pulse) => pulse.version, draw);
}
