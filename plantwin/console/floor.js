// The floor as it is observed: machines, running work, stock, and how good and fresh the data is.

import { get } from "./api.js";
import { badge, card, fill, h, hint, svg, table } from "./dom.js";
import { DAY, HOUR, ago, count, ms, now, soon, words } from "./format.js";
import { whenever } from "./live.js";

const MOST_CHARTS = 24;

/** The floor is still observed when the twin cannot plan. */
function withoutPlan(error) {
  if (error.status !== 422) throw error;
  return { operations: [], resources: [], materials: [] };
}

export function floor(root) {
  async function draw() {
    const [state, board, sources] = await Promise.all([
      get("state?orders=open"),
      get("board").catch(withoutPlan),
      get("sources"),
    ]);
    const running = board.operations.filter((it) => it.status === "running" || it.status === "paused");
    const observed = new Map(state.operations.map((it) => [it.id, it]));
    const hours = new Map(board.resources.map((it) => [it.id, it]));
    const done = ({ id }) =>
      observed.get(id)?.quantity_done == null
        ? "–"
        : `${count(observed.get(id).quantity_done)} of ${count(observed.get(id).quantity)}`;
    const work = (it) => [
      it.id,
      it.resource,
      soon(it.start),
      it.status === "paused" ? "paused" : soon(it.end),
      done(it),
    ];
    const source = (it) => [
      it.source,
      now() - ms(it.heard_at) > HOUR ? badge("warn", ago(it.heard_at)) : ago(it.heard_at),
      soon(it.event_time),
    ];
    const listing = (title, headings, entries, cells, none) =>
      card(title, entries.length ? table(title, headings, entries, cells, 8) : hint(none));
    fill(
      root,
      card(
        "Machines and crews",
        h(
          "ul.tiles",
          null,
          state.resources.map((it) => tile(it, hours.get(it.id), running)),
        ),
      ),
      board.materials.length > 0 &&
        card(
          "Stock",
          h(
            "ul.tiles.wide",
            null,
            scarcest(board.materials).map((it) => stock(it, ms(board.to) - DAY)),
          ),
          hint(
            `Solid: observed in the last 12 hours. Dashed: as the released plan stands, to ${soon(ms(board.to) - DAY)}.`,
          ),
        ),
      h(
        "div.columns",
        null,
        h(
          "div",
          null,
          listing(
            "Running work",
            ["Operation", "On", "Since", "Expected end", "Done#"],
            running,
            work,
            "Nothing is running.",
          ),
          listing(
            "Anomalies",
            ["Kind", "What"],
            state.anomalies,
            (it) => [words(it.kind), it.message],
            "No report on open work contradicts the model.",
          ),
          listing(
            "Rejected events",
            ["Reason", "Message"],
            state.rejected.toReversed(),
            (it) => [it.reason, h("code", null, it.text.slice(0, 160))],
            "None.",
          ),
        ),
        h(
          "div",
          null,
          listing("Sources", ["Source", "Last heard", "Its event's time"], sources, source, "None."),
          listing(
            "Events that wait",
            ["Event", "For"],
            state.waiting,
            (it) => [`${it.type} ${it.id}`, it.waits_for],
            "None.",
          ),
        ),
      ),
    );
  }
  return whenever((pulse) => [pulse.position, Math.floor(ms(pulse.now) / 60_000)], draw, 3_000);
}

function tile(resource, hours, running) {
  const covers = ([from, to]) => ms(from) <= now() && (to === null || now() < ms(to));
  const own = running.filter(
    (it) => it.status === "running" && (it.resource === resource.id || it.needs?.includes(resource.id)),
  );
  const outage = hours?.outages.find(covers);
  let [tone, state, detail] = ["plain", !hours ? "up" : hours.shifts.some(covers) ? "idle" : "no shift", ""];
  if (resource.status === "down" || outage) {
    const until = resource.status === "down" ? resource.until : outage[1];
    [tone, state, detail] = [
      "bad",
      "down",
      [resource.reason, until ? `until ${soon(until)}` : "no known end"].filter(Boolean).join(", "),
    ];
  } else if (own.length) [tone, state, detail] = ["good", "working", own.map((it) => it.id).join(", ")];
  return h(
    `li.${tone}`,
    null,
    h("div.heading", null, h("strong", null, resource.id), badge(tone, state)),
    h("small", { title: detail }, detail),
  );
}

const lowest = (material) => material.planned.reduce((least, [, units]) => Math.min(least, units), Infinity);
const scarcest = (materials) =>
  materials.length > MOST_CHARTS
    ? materials.toSorted((a, b) => lowest(a) - lowest(b)).slice(0, MOST_CHARTS)
    : materials;

function stock(material, planEnd) {
  const [start, end] = [now() - DAY / 2, Math.max(planEnd, now() + HOUR)];
  const [past, planned] = [material.past, material.planned].map((points) =>
    points.map(([at, units]) => [ms(at), units]),
  );
  const [low, high] = [...past, ...planned].reduce(
    ([a, b], [, units]) => [Math.min(a, units), Math.max(b, units)],
    [0, 1],
  );
  const x = (time) => (240 * (Math.min(Math.max(time, start), end) - start)) / (end - start);
  const y = (units) => 58 - (54 * (units - low)) / (high - low);
  const steps = (points, from, to) =>
    `M${x(from)} ${y(points[0][1])}${points.map(([at, units]) => `H${x(at)}V${y(units)}`).join("")}H${x(to)}`;
  const [[, current]] = planned;
  const chart = svg(
    "svg",
    { viewBox: "0 0 240 62", role: "img", "aria-label": `Stock of ${material.id} over time` },
    svg("path", { class: "axis", d: `M0 ${y(0)}H240M${x(now())} 0V62` }),
    svg("path", { class: "past", d: steps(past.length ? past : planned.slice(0, 1), start, now()) }),
    svg("path", { class: "planned", d: steps(planned, now(), end) }),
  );
  const range = h("small", null, `lowest ${count(lowest(material))}, highest ${count(high)}`);
  return h(
    "li",
    null,
    h("div.heading", null, h("strong", null, material.id), `${count(current)} now`),
    chart,
    range,
  );
}
