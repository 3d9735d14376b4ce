// The rules in force, drafts of new ones, and each revision with its difference and its effect.

import { get, may, path, refusal, send } from "./api.js";
import { badge, button, card, dialog, field, fill, h, hint, row, submit, table, toast } from "./dom.js";
import { figures } from "./figures.js";
import { duration, when, words } from "./format.js";
import { whenever } from "./live.js";
import { objectiveFields, readObjectives, sayObjectives } from "./objectives.js";

const TONES = { open: "warn", approved: "good", rejected: "bad", superseded: "plain" };
const IN_MINUTES = ["freeze", "tolerance", "approval_tolerance", "change_cost"];
const IN_SECONDS = /^(horizon|replanning\.(freeze|.*tolerance|debounce|max_.*|change_cost|time_limit))$/;

function say(name, value) {
  if (value == null) return "–";
  if (name === "objectives") return words(sayObjectives(value));
  if (typeof value === "number" && IN_SECONDS.test(name)) return duration(value);
  return typeof value === "object" ? h("code", null, JSON.stringify(value)) : String(value);
}

export function rules(root) {
  const effects = new Map();
  async function draw() {
    const [inForce, listed] = await Promise.all([get("rules"), get("revisions")]);
    const none = card(
      "Revisions",
      hint(
        "The rules have not been changed. A draft takes effect only when an admin approves it, and can be rolled back.",
      ),
    );
    fill(
      root,
      current(inForce),
      h("div", null, listed.length ? listed.map((it) => revision(it, effects)) : none),
    );
  }
  return whenever((pulse) => [pulse.last_decision, pulse.open_revisions], draw);
}

function current({ revision: id, rules: all, failure }) {
  const facts = [
    ["Objectives", say("objectives", all.objectives)],
    ...[...IN_MINUTES, "time_limit"].map((key) => [
      words(key),
      say(`replanning.${key}`, all.replanning[key]),
    ]),
    ...["commitments", "policies", "extensions"].map((key) => [
      words(key),
      String(all[key].length || "none"),
    ]),
  ];
  return card(
    "Rules in force",
    hint(`Revision ${id}`),
    failure && h("p.notice.bad", null, `✕ They do not fit the plant: ${failure}`),
    h(
      "dl",
      null,
      facts.map(([name, value]) => [h("dt", null, name), h("dd", null, value)]),
    ),
    may("draft a revision") && button("Draft a revision…", () => draft(id, all), "primary"),
  );
}

function draft(base, { objectives, replanning, ...rest }) {
  const minutes = (key) => (typeof replanning[key] === "number" ? replanning[key] / 60 : null);
  async function save(values) {
    const edited = IN_MINUTES.filter((key) => values[key] && Number(values[key]) !== minutes(key));
    let others;
    try {
      others = JSON.parse(values.others ?? "{}");
    } catch (error) {
      throw refusal(`The other rules are not JSON: ${error.message}`);
    }
    const settings = { ...replanning, ...Object.fromEntries(edited.map((key) => [key, 60 * values[key]])) };
    await send("POST", "revisions", {
      base,
      note: values.note,
      rules: { ...others, objectives: readObjectives(values), replanning: settings },
    });
    toast("The draft waits for an admin.");
  }
  const setting = (key) =>
    field(
      `${words(key)}, minutes`,
      h("input", { name: key, type: "number", min: 0, step: "any", value: minutes(key) }),
    );
  const others = field(
    "As in the plant file",
    h("textarea", { name: "others", rows: 8, spellcheck: "false", value: JSON.stringify(rest, null, 1) }),
  );
  const fields = [
    h("div.fields", null, objectiveFields(objectives)),
    h("div.fields", null, IN_MINUTES.map(setting)),
    h("details", null, h("summary", null, "Commitments, policies and other rules"), others),
    field("Why", h("input", { name: "note", required: true, maxlength: 2_000 })),
  ];
  dialog("Draft a revision", save, fields, submit("Save draft"));
}

function revision(it, effects) {
  const route = path`revisions/${it.id}`;
  const act = (verb, done) => async () => {
    await send("POST", `${route}/${verb}`);
    toast(done);
  };
  const effect = h("div", null, hint("Planning today's work under these rules…"));
  if (it.status === "open") {
    if (!effects.has(it.id)) effects.set(it.id, get(`${route}/effect`));
    const sides = ({ comparison }) =>
      figures("Effect on today's plan", [
        ["Rules in force", comparison.baseline],
        [`With ${it.id}`, comparison.scenario],
      ]);
    effects.get(it.id).then(
      (found) => fill(effect, sides(found)),
      (error) => (effects.delete(it.id), fill(effect, hint(error.message))),
    );
  }
  const cells = (line) => [
    words(line.path.split(".").at(-1)),
    say(line.path, line.before),
    say(line.path, line.after),
  ];
  const decisions = row(
    button(
      "Approve these rules",
      act("approve", "The rules are in force. A fresh proposal follows."),
      "primary",
    ),
    button("Reject", act("reject", "The rules stay as they are.")),
  );
  return h(
    "section.card",
    { "aria-label": `Revision ${it.id}` },
    h(
      "div.heading",
      null,
      h("h2", null, `${it.id}${it.note ? `: ${it.note}` : ""}`),
      badge(TONES[it.status], it.status),
    ),
    hint(
      `From ${it.by}, ${when(it.at)}`,
      it.decided_by && `; ${it.status} by ${it.decided_by}, ${when(it.decided_at)}`,
    ),
    table("Difference", ["Rule", "Before", "After"], it.difference, cells),
    it.status === "open" && [
      h("h3", null, "Effect on today's plan"),
      effect,
      may("decide on a revision") ? decisions : hint("It waits for an admin."),
    ],
    it.status === "approved" &&
      may("draft a revision") &&
      row(button("Roll back", act("rollback", "The rollback is drafted, and waits for approval."))),
  );
}
