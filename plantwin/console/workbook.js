// The plant's workbook: the starter to download, and an upload that is previewed before it is applied.

import { call, may, path, refusal, save, session, to } from "./api.js";
import { badge, button, card, empty, field, fill, form, h, hint, row, submit, table, toast } from "./dom.js";
import { words } from "./format.js";

const TONES = { added: "good", changed: "plain", removed: "warn", cancelled: "warn" };

export function workbook(root) {
  if (!may("upload a workbook"))
    return void fill(root, empty("This is for planners", "Your role may not upload a workbook."));
  const result = h("div", { "aria-live": "polite" });
  const forget = () => fill(result);
  const site = h("input", {
    name: "site",
    required: true,
    value: session.site ?? session.holder.site ?? "default",
    readonly: Boolean(session.holder.site),
    oninput: forget,
  });
  const file = h("input", {
    name: "file",
    type: "file",
    accept: ".xlsx,.xlsm",
    required: true,
    onchange: forget,
  });

  async function look(values) {
    forget();
    const route = path`sites/${values.site}/workbook`;
    // What is applied is what was previewed, even if the file is saved again meanwhile.
    const content = await values.file.arrayBuffer().catch(() => {
      throw refusal("The file has changed since it was chosen. Choose it again.");
    });
    const apply = async () => {
      const { revision } = await call("POST", route, new Blob([content]));
      toast(revision ? "The workbook is applied. Its rules wait for an admin." : "The workbook is applied.");
      location.hash = to("inbox", { site: values.site });
      forget();
    };
    fill(result, preview(await call("POST", `${route}/preview`, new Blob([content])), values.site, apply));
  }

  const timezone = session.pulse?.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
  const starter = () => save(`workbook?${new URLSearchParams({ timezone })}`, "plant.xlsx");
  fill(
    root,
    card(
      "The plant's workbook",
      hint("Resources, shifts, workplans, orders, stock and deliveries. Nothing changes until you apply it."),
      form(
        look,
        h("div.fields", null, field("Site", site), field("Workbook", file)),
        row(submit("Preview"), button("Download the starter", starter)),
      ),
    ),
    result,
  );
}

function preview({ sheets, changes, rules, notes, faults }, site, apply) {
  if (faults.length)
    return card(
      "The workbook cannot be used",
      h("p.notice.bad", null, "✕ Mend it, save it, and choose it again."),
      h(
        "ul",
        { "aria-label": "Faults" },
        faults.map((it) => h("li", null, it)),
      ),
    );
  const holds = Object.entries(sheets).map(([name, rows]) => `${name} ${rows.toLocaleString("en")}`);
  const cells = (it) => [it.kind, it.id, badge(TONES[it.change], it.change), it.details.join("; ")];
  const drafted = Object.keys(rules).map(words).join(" and ");
  return card(
    `What it changes at ${site}`,
    hint(`Rows: ${holds.join(", ")}`),
    notes.map((it) => h("p.notice.warn", null, `! ${it}`)),
    changes.length > 0 && table("Changes", ["What", "Name", "Change", "Details"], changes, cells, 25),
    drafted !== "" &&
      h("p.notice.warn", null, `! It changes the rules (${drafted}). They will wait for an admin.`),
    changes.length || drafted
      ? button("Apply", apply, "primary")
      : h("p.notice.good", null, "✓ Nothing: the site already has all of it."),
  );
}
