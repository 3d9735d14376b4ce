// Objectives, as a sentence and as fields.

import { field, select } from "./dom.js";
import { words } from "./format.js";

const MEASURES = [
  "weighted_tardiness",
  "late_orders",
  "max_tardiness",
  "makespan",
  "flowtime",
  "setup_time",
  "mode_cost",
  "stability",
];
const RANKS = ["First", "Then", "Last"];

export function sayObjectives(levels) {
  const term = ([name, weight]) =>
    `${weight === 1 ? "" : `${JSON.stringify(weight)} × `}${name.replaceAll("_", " ")}`;
  return levels.map((level) => Object.entries(level).map(term).join(" + ")).join(", then ");
}

/** Each option's value is its level as JSON, so that a level of several measures stays as it is. */
export function objectiveFields(levels) {
  const known = new Map(
    [...MEASURES.map((it) => ({ [it]: 1 })), ...levels].map((it) => [
      JSON.stringify(it),
      words(sayObjectives([it])),
    ]),
  );
  return Array.from({ length: Math.max(RANKS.length, levels.length) }, (_, rank) =>
    field(
      `${RANKS[Math.min(rank, 2)]} least`,
      select([...(rank ? [["", "–"]] : []), ...known], JSON.stringify(levels[rank]), {
        name: `level${rank}`,
      }),
    ),
  );
}

export const readObjectives = (values) =>
  Object.entries(values)
    .filter(([key]) => key.startsWith("level"))
    .map(([, it]) => JSON.parse(it));
