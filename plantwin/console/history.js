// The History view, which lists who decided what.

import { get } from "./api.js";
import { card, empty, fill, table } from "./dom.js";
import { dayAndTime, labelOf } from "./format.js";
import { redrawOnChange } from "./live.js";

const HEADINGS = ["When", "Who", "Did", "What", "Note"];

export function history(root) {
  async function draw() {
    const decisions = await get("history");
    if (decisions.length) {
      fill(root, card("Who decided what", table("History", HEADINGS, decisions, cells, 50)));
    } else {
      const explanation = "Approvals, rejections, pins, scenarios and revisions are listed here.";
      fill(root, empty("Nothing has been decided yet", explanation));
    }
  }
  return redrawOnChange((pulse) => pulse.last_decision, draw);
}

function cells(decision) {
  return [dayAndTime(decision.at), decision.by, labelOf(decision.action), decision.subject, noteOn(decision)];
}

function noteOn({ version, reason, note, scenario, revision }) {
  if (version) return `Released as plan ${version}`;
  return reason ?? note ?? (scenario && `${scenario}, revision ${revision}`);
}
