// The Dispatch view: each resource's list of work in the released plan, to read, print or download.

import { addressOf, download, get, ofSite, session } from "./api.js";
import { badge, button, card, empty, fill, h, hint, optionsOf, select, table } from "./dom.js";
import { clock, day, dayAndTime, formatNumber, MINUTE, ms } from "./format.js";
import { redrawOnChange } from "./live.js";

const HEADINGS = ["Start", "End", "Order", "Operation", "Quantity#", "With", "State"];
// How many rows of a list are shown at first, if it is one among all and if it is the only one.
const ROWS_AMONG_ALL = 10;
const ROWS_ALONE = 500;
const REDRAW_INTERVAL = 2_000;

/** Draws the lists of all resources, or only of the `resource` that the address names. */
export function dispatch(root, { resource = "" }) {
  const tools = h("div");
  const content = h("div");
  let toolsKey;

  async function draw() {
    const { version, execution, as_of, warnings, rows } = await get("dispatch");
    if (!version) {
      fill(
        root,
        empty("No plan is released", "Dispatch lists appear here once a proposal has been approved."),
      );
      return;
    }
    const lists = Map.groupBy(rows, (row) => row.resource);
    const shown = [...lists].filter(([name]) => !resource || name === resource);
    const warningsFor = (name) =>
      warnings.filter(({ kind, subject }) => !name || kind !== "resource_down" || subject === name);
    const age = execution === "sequence" ? `Expected times, as of ${dayAndTime(as_of)}.` : null;
    const cards = (caption, rowLimit, prefaceOf = () => null) =>
      shown.map(([name, list]) =>
        card(
          `${name} · plan ${version}`,
          prefaceOf(name),
          table(`${caption} ${name}`, HEADINGS, list, cells, rowLimit),
        ),
      );
    const preface = (name) => h("div.preface", null, warningsFor(name).map(notice), age && hint(age));

    // The complete lists are built only while they are printed.
    const paper = h("div.paper");
    window.onbeforeprint = () => fill(paper, cards("Printed list of", Infinity, preface));
    window.onafterprint = () => fill(paper);

    const rowLimit = resource ? ROWS_ALONE : ROWS_AMONG_ALL;
    const screen = shown.length ? cards("List of", rowLimit) : hint("Nothing is left to do here.");
    fill(content, h("div.screen", null, preface(resource), screen), paper);

    // The toolbar is left alone while it can be, so that a redraw does not close its open menu.
    const resources = [...new Set([...lists.keys(), resource])].filter(Boolean);
    const key = JSON.stringify([resources, version]);
    if (key !== toolsKey) fill(tools, toolbar(resources, resource, version));
    toolsKey = key;
    if (!root.contains(content)) fill(root, tools, content);
  }
  const keyOf = (pulse) => [pulse.position, Math.floor(ms(pulse.now) / MINUTE)];
  return redrawOnChange(keyOf, draw, REDRAW_INTERVAL);
}

const notice = ({ kind, message }) => h(`p.notice.${kind === "resource_down" ? "bad" : "warn"}`, null, message);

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
    row.start ? dayAndTime(row.start) : "Not known",
    endOf(row),
    row.order,
    row.activity ? `${row.activity} for ${row.operation}` : row.operation,
    row.quantity == null || row.activity ? "" : formatNumber(row.quantity),
    row.together_with,
    stateOf(row),
  ];
}

function endOf({ start, end }) {
  if (!end) return "Not known";
  return day(end) === day(start) ? clock(end) : dayAndTime(end);
}

function stateOf(row) {
  if (row.status !== "pending") return row.status;
  if (row.next) return badge("good", "Next");
  if (row.waits_for) return `Waits for ${row.waits_for}`;
  return row.ready ? "Ready" : "";
}
