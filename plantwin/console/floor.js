// The Floor view, which shows what is observed: machines, running work, stock, and the quality of the data.

import { get } from "./api.js";
import { badge, card, fill, h, hint, svg, table, twoColumns } from "./dom.js";
import { DAY, HOUR, MINUTE, ago, formatNumber, labelOf, ms, now, shortTime } from "./format.js";
import { redrawOnChange } from "./live.js";

const MAX_CHARTS = 24;
// The size of a stock chart, and the margin above and below its curve.
const CHART = { width: 240, height: 62, margin: 4 };

export function floor(root) {
  async function draw() {
    const [state, board, sources] = await Promise.all([
      get("state?orders=open"),
      get("board").catch(emptyBoard),
      get("sources"),
    ]);
    const started = board.operations.filter(({ status }) => status === "running" || status === "paused");
    fill(
      root,
      resourcesCard(state.resources, board.resources, started),
      board.materials.length > 0 && stockCard(board),
      twoColumns(
        [
          runningWorkCard(started, state.operations),
          anomaliesCard(state.anomalies),
          rejectedCard(state.rejected),
        ],
        [sourcesCard(sources), waitingCard(state.waiting)],
      ),
    );
  }
  // The view shows ages, so it is drawn again each minute even if nothing happens.
  return redrawOnChange((pulse) => [pulse.position, Math.floor(ms(pulse.now) / MINUTE)], draw, 3_000);
}

/** Stands in for the board when the twin cannot plan, since the floor is still observed then. */
function emptyBoard(error) {
  if (error.status !== 422) throw error;
  return { operations: [], resources: [], materials: [] };
}

function tableCard(title, headings, entries, cells, textIfEmpty) {
  return card(title, entries.length ? table(title, headings, entries, cells, 8) : hint(textIfEmpty));
}

function runningWorkCard(started, observedOperations) {
  const observed = new Map(observedOperations.map((operation) => [operation.id, operation]));
  const cells = ({ id, resource, start, end, status }) => [
    id,
    resource,
    shortTime(start),
    status === "paused" ? "paused" : shortTime(end),
    describeProgress(observed.get(id)),
  ];
  const headings = ["Operation", "On", "Since", "Expected end", "Done#"];
  return tableCard("Running work", headings, started, cells, "Nothing is running.");
}

function describeProgress(operation) {
  if (operation?.quantity_done == null) return "–";
  return `${formatNumber(operation.quantity_done)} of ${formatNumber(operation.quantity)}`;
}

function anomaliesCard(anomalies) {
  const cells = ({ kind, message }) => [labelOf(kind), message];
  const textIfEmpty = "No report on open work contradicts the model.";
  return tableCard("Anomalies", ["Kind", "What"], anomalies, cells, textIfEmpty);
}

function rejectedCard(rejected) {
  const cells = ({ reason, text }) => [reason, h("code", null, text.slice(0, 160))];
  return tableCard("Rejected events", ["Reason", "Message"], rejected.toReversed(), cells, "None.");
}

function sourcesCard(sources) {
  function cells({ source, heard_at, event_time }) {
    const isSilent = now() - ms(heard_at) > HOUR;
    return [source, isSilent ? badge("warn", ago(heard_at)) : ago(heard_at), shortTime(event_time)];
  }
  return tableCard("Sources", ["Source", "Last heard", "Its event's time"], sources, cells, "None.");
}

function waitingCard(waiting) {
  const cells = ({ type, id, waits_for }) => [`${type} ${id}`, waits_for];
  return tableCard("Events that wait", ["Event", "For"], waiting, cells, "None.");
}

function resourcesCard(resources, boardResources, started) {
  const calendars = new Map(boardResources.map((calendar) => [calendar.id, calendar]));
  function tile(resource) {
    const { tone, label, detail = "" } = conditionOf(resource, calendars.get(resource.id), started);
    const heading = h("div.heading", null, h("strong", null, resource.id), badge(tone, label));
    return h(`li.${tone}`, null, heading, h("small", { title: detail }, detail));
  }
  return card("Machines and crews", h("ul.tiles", null, resources.map(tile)));
}

/** Says what a resource is doing now. Its calendar of shifts and outages is missing without a plan. */
function conditionOf(resource, calendar, started) {
  const coversNow = ([from, to]) => ms(from) <= now() && (to === null || now() < ms(to));
  const outage = calendar?.outages.find(coversNow);
  if (resource.status === "down" || outage) {
    const until = resource.status === "down" ? resource.until : outage[1];
    const end = until ? `until ${shortTime(until)}` : "no known end";
    return { tone: "bad", label: "down", detail: resource.reason ? `${resource.reason}, ${end}` : end };
  }
  const usesResource = (operation) =>
    operation.resource === resource.id || operation.needs?.includes(resource.id);
  const running = started.filter((operation) => operation.status === "running" && usesResource(operation));
  if (running.length)
    return { tone: "good", label: "working", detail: running.map(({ id }) => id).join(", ") };
  if (!calendar) return { tone: "plain", label: "up" };
  return { tone: "plain", label: calendar.shifts.some(coversNow) ? "idle" : "no shift" };
}

function stockCard(board) {
  const planEnd = ms(board.to) - DAY;
  const tiles = scarcest(board.materials).map((material) => stockTile(material, planEnd));
  return card(
    "Stock",
    h("ul.tiles.wide", null, tiles),
    hint(
      `Solid: observed in the last 12 hours. Dashed: as the released plan stands, to ${shortTime(planEnd)}.`,
    ),
  );
}

function lowestPlanned(material) {
  return material.planned.reduce((lowest, [, units]) => Math.min(lowest, units), Infinity);
}

/** Returns all materials if their charts fit, and otherwise those whose stock will fall lowest. */
function scarcest(materials) {
  if (materials.length <= MAX_CHARTS) return materials;
  return materials.toSorted((a, b) => lowestPlanned(a) - lowestPlanned(b)).slice(0, MAX_CHARTS);
}

function stockTile(material, planEnd) {
  const levels = [...material.past, ...material.planned].map(([, units]) => units);
  const low = levels.reduce((lowest, units) => Math.min(lowest, units), 0);
  const high = levels.reduce((highest, units) => Math.max(highest, units), 1);
  const [, current] = material.planned[0];
  return h(
    "li",
    null,
    h("div.heading", null, h("strong", null, material.id), `${formatNumber(current)} now`),
    stockChart(material, planEnd, low, high),
    h("small", null, `lowest ${formatNumber(lowestPlanned(material))}, highest ${formatNumber(high)}`),
  );
}

/** Draws the past and the planned stock as step curves. Their points are pairs of time and units. */
function stockChart({ id, past, planned }, planEnd, low, high) {
  const { width, height, margin } = CHART;
  const start = now() - DAY / 2;
  const end = Math.max(planEnd, now() + HOUR);
  const clamp = (time) => Math.min(Math.max(time, start), end);
  const x = (time) => (width * (clamp(ms(time)) - start)) / (end - start);
  const y = (units) => height - margin - ((height - 2 * margin) * (units - low)) / (high - low);

  function stepCurve(points, from, to) {
    const [, firstUnits] = points[0];
    const steps = points.map(([time, units]) => `H${x(time)}V${y(units)}`);
    return `M${x(from)} ${y(firstUnits)}${steps.join("")}H${x(to)}`;
  }
  const observed = past.length ? past : planned.slice(0, 1);
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `Stock of ${id} over time` },
    svg("path", { class: "axis", d: `M0 ${y(0)}H${width}M${x(now())} 0V${height}` }),
    svg("path", { class: "past", d: stepCurve(observed, start, now()) }),
    svg("path", { class: "planned", d: stepCurve(planned, now(), end) }),
  );
}
