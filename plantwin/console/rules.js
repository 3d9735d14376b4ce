// The Rules view: the rules in force, a form to draft new ones, and each revision's difference and effect.

import { get, may, path, refusal, send } from "./api.js";
import {
  badge,
  button,
  card,
  definitionList,
  dialog,
  field,
  fill,
  h,
  hint,
  row,
  submit,
  table,
  toast,
} from "./dom.js";
import { figures } from "./figures.js";
import { dayAndTime, labelOf } from "./format.js";
import { redrawOnChange } from "./live.js";
import { describeObjectives, objectiveFields, readObjectives } from "./objectives.js";
import {
  SHOWN_SETTINGS,
  describeSetting,
  readReplanning,
  replanningFields,
  ruleLabel,
  writtenDuration,
} from "./replanning.js";

const STATUS_TONES = { open: "warn", approved: "good", rejected: "bad", superseded: "plain" };
// The paths of the rules that are durations.
const IS_DURATION =
  /^(horizon|replanning\.(freeze|.*tolerance|debounce|max_.*|change_cost|clear_gain|.*_interval|time_limit))$/;

export function rules(root) {
  // An effect takes a search to compute, so the request for each is kept across redraws.
  const effectRequests = new Map();
  async function draw() {
    const [inForce, revisions] = await Promise.all([get("rules"), get("revisions")]);
    const cards = revisions.map((revision) => revisionCard(revision, effectRequests));
    fill(root, inForceCard(inForce), h("div", null, cards.length ? cards : noRevisionsCard()));
  }
  return redrawOnChange((pulse) => [pulse.last_decision, pulse.open_revisions], draw);
}

/** Formats the value of the rule at a path such as "replanning.freeze". */
function formatRule(rulePath, value) {
  const inWords = describeSetting(rulePath, value);
  if (inWords) return inWords;
  if (value == null) return "–";
  if (rulePath === "objectives") return labelOf(describeObjectives(value));
  if (typeof value !== "object" && IS_DURATION.test(rulePath)) return writtenDuration(value);
  return typeof value === "object" ? h("code", null, JSON.stringify(value)) : String(value);
}

function inForceCard({ revision, rules: inForce, failure, standing }) {
  const setting = (key) => [ruleLabel(key), formatRule(`replanning.${key}`, inForce.replanning[key])];
  const listLength = (key) => [labelOf(key), String(inForce[key].length || "none")];
  const facts = [
    ["Objectives", formatRule("objectives", inForce.objectives)],
    ...SHOWN_SETTINGS.map(setting),
    ...["commitments", "policies", "extensions"].map(listLength),
  ];
  return card(
    "Rules in force",
    hint(`Revision ${revision}`),
    failure && h("p.notice.bad", null, `✕ They do not fit the plant: ${failure}`),
    definitionList(facts),
    standing && hint(`${standing.by} gave the standing approval in revision ${standing.revision}.`),
    may("draft a revision") && button("Draft a revision…", () => draftDialog(revision, inForce), "primary"),
  );
}

/** Opens the form for a new revision, filled in with the rules of the revision `base`. */
function draftDialog(base, { objectives, replanning, ...otherRules }) {
  async function save(values) {
    const drafted = {
      ...parseOtherRules(values.others),
      objectives: readObjectives(values),
      replanning: readReplanning(values, replanning),
    };
    await send("POST", "revisions", { base, note: values.note, rules: drafted });
    toast("The draft waits for an admin.");
  }

  const json = JSON.stringify(otherRules, null, 1);
  const jsonField = field(
    "As in the plant file",
    h("textarea", { name: "others", rows: 8, spellcheck: "false", value: json }),
  );
  const fields = [
    h("div.fields", null, objectiveFields(objectives)),
    replanningFields(replanning),
    h("details", null, h("summary", null, "Commitments, policies and other rules"), jsonField),
    field("Why", h("input", { name: "note", required: true, maxlength: 2_000 })),
  ];
  dialog("Draft a revision", save, fields, submit("Save draft"));
}

function parseOtherRules(json = "{}") {
  try {
    return JSON.parse(json);
  } catch (error) {
    throw refusal(`The other rules are not JSON: ${error.message}`);
  }
}

function noRevisionsCard() {
  const text =
    "The rules have not been changed. A draft takes effect only when an admin approves it, and can be rolled back.";
  return card("Revisions", hint(text));
}

function revisionCard(revision, effectRequests) {
  const { id, status, note, description, decided_by } = revision;
  const title = note ? `${id}: ${note}` : id;
  const origin = `From ${revision.by}, ${dayAndTime(revision.at)}`;
  const decision = decided_by && `; ${status} by ${decided_by}, ${dayAndTime(revision.decided_at)}`;
  const mayRollBack = status === "approved" && may("draft a revision");
  return h(
    "section.card",
    { "aria-label": `Revision ${id}` },
    h("div.heading", null, h("h2", null, title), badge(STATUS_TONES[status], status)),
    hint(origin, decision),
    status === "open" && description && h("p.notice.warn", null, `! Once this is approved: ${description}`),
    table("Difference", ["Rule", "Before", "After"], revision.difference, differenceCells),
    status === "open" && [
      h("h3", null, "Effect on today's plan"),
      effectOf(id, effectRequests),
      may("decide on a revision") ? decisionButtons(id) : hint("It waits for an admin."),
    ],
    mayRollBack && rollBackButton(id),
  );
}

function differenceCells({ path: rulePath, before, after }) {
  return [ruleLabel(rulePath.split(".").at(-1)), formatRule(rulePath, before), formatRule(rulePath, after)];
}

/** Returns an element that shows a revision's effect on today's plan, once the service has computed it. */
function effectOf(id, effectRequests) {
  const element = h("div", null, hint("Planning today's work under these rules…"));
  function showEffect({ comparison }) {
    const columns = [
      ["Rules in force", comparison.baseline],
      [`With ${id}`, comparison.scenario],
    ];
    fill(element, figures("Effect on today's plan", columns));
  }
  function showFailure(error) {
    effectRequests.delete(id);
    fill(element, hint(error.message));
  }
  if (!effectRequests.has(id)) effectRequests.set(id, get(path`revisions/${id}/effect`));
  effectRequests.get(id).then(showEffect, showFailure);
  return element;
}

async function actOn(id, action, confirmation) {
  await send("POST", path`revisions/${id}/${action}`);
  toast(confirmation);
}

function decisionButtons(id) {
  const approve = () => actOn(id, "approve", "The rules are in force. A fresh proposal follows.");
  const reject = () => actOn(id, "reject", "The rules stay as they are.");
  return row(button("Approve these rules", approve, "primary"), button("Reject", reject));
}

function rollBackButton(id) {
  const rollBack = () => actOn(id, "rollback", "The rollback is drafted, and waits for approval.");
  return row(button("Roll back", rollBack));
}
