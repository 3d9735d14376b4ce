// The History view, which lists who decided what.

import { get } from "./api.js";
import { button, card, empty, fill, row, table } from "./dom.js";
import { dayAndTime, labelOf } from "./format.js";
import { redrawOnChange } from "./live.js";

const HEADINGS = ["When", "Who", "Did", "What", "Note"];

export function history(root) {
  let showsStanding = true;
  async function toggleStanding() {
    showsStanding = !showsStanding;
    await draw();
    root.querySelector("button")?.focus();
  }
  async function draw() {
    const decisions = await get("history");
    if (decisions.length) {
      const shown = decisions.filter((decision) => showsStanding || !decision.standing);
      const label = showsStanding ? "Hide standing releases" : "Show standing releases";
      const toggle = decisions.some((decision) => decision.standing) && row(button(label, toggleStanding));
      fill(root, card("Who decided what", toggle, table("History", HEADINGS, shown, cells, 50)));
    } else {
      const explanation = "Approvals, rejections, pins, scenarios and revisions are listed here.";
      fill(root, empty("Nothing has been decided yet", explanation));
    }
  }
  return redrawOnChange((pulse) => pulse.last_decision, draw);
}

function cells(decision) {
  const { at, by, action, subject, standing } = decision;
  const who = standing ? `Standing approval of ${by}` : by;
  return [dayAndTime(at), who, standing ? "Released" : labelOf(action), subject, noteOn(decision)];
}

function noteOn({ version, standing, reason, note, scenario, revision }) {
  if (standing) return `Released as plan ${version}, under revision ${standing}`;
  if (version) return `Released as plan ${version}`;
  return reason ?? note ?? (scenario && `${scenario}, revision ${revision}`);
}
