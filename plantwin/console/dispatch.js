// The Dispatch view: each resource's list of work in the released plan, to read, print or download.

import { addressOf, download, get, ofSite, session } from "./api.js";
import { button, card, empty, fill, h, hint, optionsOf, select, table } from "./dom.js";
import { clock, day, dayAndTime, formatNumber } from "./format.js";
import { redrawOnChange } from "./live.js";

const HEADINGS = ["Start", "End", "Order", "Operation", "Quantity#", "With", "State"];
// How many rows of a list are shown at first, if it is one among all and if it is the only one.
const ROWS_AMONG_ALL = 10;
const ROWS_ALONE = 500;

/** Draws the lists of all resources, or only of the `resource` that the address names. */
export function dispatch(root, { resource = "" }) {
  async function draw() {
    const { version, rows } = await get("dispatch");
    if (!version) {
      fill(
        root,
        empty("No plan is released", "Dispatch lists appear here once a proposal has been approved."),
      );
      return;
    }
    const lists = Map.groupBy(rows, (row) => row.resource);
    const shown = [...lists].filter(([name]) => !resource || name === resource);
    const cards = (caption, rowLimit) =>
      shown.map(([name, list]) =>
        card(`${name} · plan ${version}`, table(`${caption} ${name}`, HEADINGS, list, cells, rowLimit)),
      );

    // The complete lists are built only while they are printed.
    const paper = h("div.paper");
    window.onbeforeprint = () => fill(paper, cards("Printed list of", Infinity));
    window.onafterprint = () => fill(paper);

    const rowLimit = resource ? ROWS_ALONE : ROWS_AMONG_ALL;
    const screen = shown.length ? cards("List of", rowLimit) : hint("Nothing is left to do here.");
    fill(root, toolbar([...lists.keys()], resource, version), h("div.screen", null, screen), paper);
  }
  return redrawOnChange((pulse) => pulse.version, draw);
}

function toolbar(resources, resource, version) {
  function downloadAs(format) {
    const filter = resource ? `resource=${encodeURIComponent(resource)}&` : "";
    const fileName = `dispatch-${session.site}-${version}.${format}`;
    return download(ofSite(`dispatch?${filter}format=${format}`), fileName);
  }
  const onchange = (event) => (location.hash = addressOf("dispatch", { resource: event.target.value }));
  const options = [["", "All resources"], ...optionsOf(resources)];
  return h(
    "div.tools",
    null,
    select(options, resource, { onchange, "aria-label": "Resource" }),
    button("Print", () => print()),
    button("Download CSV", () => downloadAs("csv")),
    button("Download Excel", () => downloadAs("xlsx")),
  );
}

function cells(row) {
  return [
    dayAndTime(row.start),
    day(row.end) === day(row.start) ? clock(row.end) : dayAndTime(row.end),
    row.order,
    row.activity ? `${row.activity} for ${row.operation}` : row.operation,
    row.quantity == null || row.activity ? "" : formatNumber(row.quantity),
    row.together_with,
    row.status === "pending" ? "" : row.status,
  ];
}
