// Shows and edits objectives. They are a list of levels, and each level maps measures to their weights.

import { field, select } from "./dom.js";
import { labelOf } from "./format.js";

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
const RANK_LABELS = ["First", "Then", "Last"];

/** Describes objectives as in "late orders, then 2 × makespan + setup time". */
export const describeObjectives = (levels) => levels.map(describeLevel).join(", then ");

const describeLevel = (level) => Object.entries(level).map(describeTerm).join(" + ");

function describeTerm([measure, weight]) {
  const name = measure.replaceAll("_", " ");
  return weight === 1 ? name : `${JSON.stringify(weight)} × ${name}`;
}

/** Builds a drop-down list for each level, and at least three. They show these levels at first. */
export function objectiveFields(levels) {
  const singleMeasures = MEASURES.map((measure) => ({ [measure]: 1 }));
  // An option's value is its level as JSON, so that a level of several measures stays as it is.
  const labels = new Map();
  for (const level of [...singleMeasures, ...levels]) {
    labels.set(JSON.stringify(level), labelOf(describeLevel(level)));
  }
  function levelField(rank) {
    // Only the first level is required.
    const options = rank === 0 ? [...labels] : [["", "–"], ...labels];
    const rankLabel = RANK_LABELS[rank] ?? RANK_LABELS.at(-1);
    return field(
      `${rankLabel} least`,
      select(options, JSON.stringify(levels[rank]), { name: `level${rank}` }),
    );
  }
  return Array.from({ length: Math.max(RANK_LABELS.length, levels.length) }, (_, rank) => levelField(rank));
}

/** Reads the levels from the values of a form that holds `objectiveFields`. */
export function readObjectives(values) {
  const levels = Object.entries(values).filter(([name]) => name.startsWith("level"));
  return levels.map(([, json]) => JSON.parse(json));
}
