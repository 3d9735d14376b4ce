// Who decided what.

import { get } from "./api.js";
import { card, empty, fill, table } from "./dom.js";
import { when, words } from "./format.js";
import { whenever } from "./live.js";

export function history(root) {
  async function draw() {
    const entries = await get("history");
    const cells = (it) => [
      when(it.at),
      it.by,
      words(it.action),
      it.subject,
      it.version
        ? `Released as plan ${it.version}`
        : (it.reason ?? it.note ?? (it.scenario && `${it.scenario}, revision ${it.revision}`)),
    ];
    const listing = card(
      "Who decided what",
      table("History", ["When", "Who", "Did", "What", "Note"], entries, cells, 50),
    );
    fill(
      root,
      entries.length
        ? listing
        : empty(
            "Nothing has been decided yet",
            "Approvals, rejections, pins, scenarios and revisions are listed here.",
          ),
    );
  }
  return whenever((pulse) => pulse.last_decision, draw);
}
