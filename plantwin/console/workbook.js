// The Workbook view: a starter workbook to download, and an upload that is previewed before it is applied.

import { addressOf, call, download, may, path, refusal, session } from "./api.js";
import { badge, button, card, empty, field, fill, form, h, hint, row, submit, table, toast } from "./dom.js";
import { labelOf } from "./format.js";

const CHANGE_TONES = { added: "good", changed: "plain", removed: "warn", cancelled: "warn" };

/** Draws the upload form. It also works before there is a site or a plant. */
export function workbook(root) {
  if (!may("upload a workbook")) {
    fill(root, empty("This is for planners", "Your role may not upload a workbook."));
    return;
  }
  const previewArea = h("div", { "aria-live": "polite" });
  const clearPreview = () => fill(previewArea);

  async function showPreview({ site, file }) {
    clearPreview();
    const route = path`sites/${site}/workbook`;
    const content = await readOnce(file);
    async function apply() {
      const { revision } = await call("POST", route, content);
      toast(revision ? "The workbook is applied. Its rules wait for an admin." : "The workbook is applied.");
      location.hash = addressOf("inbox", { site });
      clearPreview();
    }
    const preview = await call("POST", `${route}/preview`, content);
    fill(previewArea, preview.faults.length ? faultsCard(preview.faults) : previewCard(preview, site, apply));
  }

  const uploadCard = card(
    "The plant's workbook",
    hint("Resources, shifts, workplans, orders, stock and deliveries. Nothing changes until you apply it."),
    uploadForm(showPreview, clearPreview),
  );
  fill(root, uploadCard, previewArea);
}

function uploadForm(onSubmit, onEdit) {
  const siteInput = h("input", {
    name: "site",
    required: true,
    value: session.site ?? session.holder.site ?? "default",
    readonly: Boolean(session.holder.site),
    oninput: onEdit,
  });
  const fileInput = h("input", {
    name: "file",
    type: "file",
    accept: ".xlsx,.xlsm",
    required: true,
    onchange: onEdit,
  });
  const timezone = session.pulse?.timezone ?? Intl.DateTimeFormat().resolvedOptions().timeZone;
  const downloadStarter = () => download(`workbook?${new URLSearchParams({ timezone })}`, "plant.xlsx");
  return form(
    onSubmit,
    h("div.fields", null, field("Site", siteInput), field("Workbook", fileInput)),
    row(submit("Preview"), button("Download the starter", downloadStarter)),
  );
}

/** Copies a file, so that what was previewed is applied even if the file is saved again meanwhile. */
async function readOnce(file) {
  try {
    return new Blob([await file.arrayBuffer()]);
  } catch {
    throw refusal("The file has changed since it was chosen. Choose it again.");
  }
}

function faultsCard(faults) {
  const items = faults.map((fault) => h("li", null, fault));
  return card(
    "The workbook cannot be used",
    h("p.notice.bad", null, "✕ Mend it, save it, and choose it again."),
    h("ul", { "aria-label": "Faults" }, items),
  );
}

function previewCard({ sheets, changes, rules, notes }, site, apply) {
  const rowCounts = Object.entries(sheets).map(([name, rows]) => `${name} ${rows.toLocaleString("en")}`);
  const cells = ({ kind, id, change, details }) => [
    kind,
    id,
    badge(CHANGE_TONES[change], change),
    details.join("; "),
  ];
  const warning = (text) => h("p.notice.warn", null, `! ${text}`);
  const changedRules = Object.keys(rules).map(labelOf).join(" and ");
  const changesAnything = changes.length > 0 || changedRules !== "";
  return card(
    `What it changes at ${site}`,
    hint(`Rows: ${rowCounts.join(", ")}`),
    notes.map(warning),
    changes.length > 0 && table("Changes", ["What", "Name", "Change", "Details"], changes, cells, 25),
    changedRules !== "" && warning(`It changes the rules (${changedRules}). They will wait for an admin.`),
    changesAnything
      ? button("Apply", apply, "primary")
      : h("p.notice.good", null, "✓ Nothing: the site already has all of it."),
  );
}
