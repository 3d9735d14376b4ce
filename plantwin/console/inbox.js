// The Inbox view, which shows the open proposal and takes the decision on it.
// Nobody approves a plan unseen: a proposal on the screen is replaced only when the planner asks, and one that
// is amended is drawn again, but can be approved only once the planner has confirmed the notice of that.

import { addressOf, get, may, path, send, session } from "./api.js";
import {
  badge,
  button,
  card,
  dialog,
  empty,
  field,
  fill,
  h,
  hint,
  row,
  submit,
  table,
  toast,
  twoColumns,
} from "./dom.js";
import { chances, changes, concerns, decisionCounts, figures, lateOrders } from "./figures.js";
import { labelOf, shortTime, withShortTimes } from "./format.js";

const STATUS_TONES = { open: "warn", released: "good", rejected: "bad", superseded: "plain" };
// The plans of a proposal's comparison, as pairs of heading and key.
const RELEASED = ["Released plan", "released"];
const PLANS = [RELEASED, ["Doing nothing", "projection"], ["This proposal", "proposal"]];

export async function inbox(root) {
  let shown = null;
  let loadedVersion = null;

  async function load() {
    loadedVersion = session.pulse.version;
    const proposals = await get("proposals?limit=8");
    const open = proposals.find((proposal) => proposal.status === "open");
    const earlier = shown;
    shown = open ? new ProposalPage(open, load) : null;
    fill(root, shown ? shown.build(proposals) : nothingToDecide(proposals));
    if (open && earlier?.proposal.id === open.id) shown.takeOverFrom(earlier);
  }

  await load();
  return async (pulse) => {
    if (shown) await shown.warnIfOutdated(pulse.open_proposal);
    else if (pulse.open_proposal || pulse.version !== loadedVersion) await load();
  };
}

function nothingToDecide(proposals) {
  const [latest] = proposals;
  const mayAskAgain = latest?.status === "rejected" && may("ask for a plan");
  const replan = () => send("POST", "replan");
  return [
    empty("Nothing to decide", whyNothingIsOpen(latest)),
    mayAskAgain && card(null, button("Ask for a new plan", replan)),
    proposals.length > 0 && earlierProposals(proposals),
  ];
}

function whyNothingIsOpen(latest) {
  if (session.pulse.review_failure) return "The twin cannot replan, so the released plan may be out of date.";
  if (latest?.status === "rejected" && !latest.released_plan_holds) {
    return `${latest.id} was rejected, and the trouble that it answered may remain. New trouble brings a new proposal.`;
  }
  const occasion = session.pulse.version ? "the released plan stops fitting" : "there is work to plan";
  return `A proposal appears here when ${occasion}.`;
}

/** One proposal on the screen, with the controls that decide on it. `reload` draws the inbox afresh. */
class ProposalPage {
  // Why the service refused the last approval, if it did.
  refusal = "";
  // The open proposal and the refusal that the notice was last drawn for.
  noticeKey = "";
  // Whether the proposal has been amended, and the planner has yet to confirm that they have seen it.
  isUnseen = false;

  constructor(proposal, reload) {
    this.proposal = proposal;
    this.reload = reload;
    this.route = path`proposals/${proposal.id}`;
    this.notice = h("div.news", { role: "status" });
    this.checkbox = proposal.needs_acknowledgement && h("input", { type: "checkbox" });
    this.alternatives = h("div", null, hint("Looking for trade-offs…"));
    this.buttons = [];
    if (may("decide on a proposal")) {
      this.approveButton = button("Approve", () => this.approve(), "primary");
      this.buttons.push(this.approveButton);
      this.buttons.push(button("Reject…", () => this.rejectDialog()));
    }
  }

  /** Returns the page's content. The alternatives take longer, and are filled in when they come. */
  build(proposals) {
    const { proposal } = this;
    alternativesTo(proposal, this.reload).then(
      (content) => fill(this.alternatives, content),
      (error) => fill(this.alternatives, hint(error.message)),
    );
    const causes = proposal.causes.map((cause) => h("li", null, withShortTimes(cause.message)));
    const others = proposals.filter((other) => other !== proposal);
    const background = [
      card("Other ways", this.alternatives),
      card("What happened", h("ul", null, causes)),
      others.length > 0 && earlierProposals(others),
    ];
    return [this.leadCard(), twoColumns(effectCards(proposal), background)];
  }

  /** Holds the approval back if this page shows an amendment of what the `earlier` page showed. */
  takeOverFrom(earlier) {
    if (earlier.proposal.record === this.proposal.record && !earlier.isUnseen) return;
    const setUnseen = (isUnseen) => {
      this.isUnseen = isUnseen;
      if (this.approveButton) this.approveButton.disabled = isUnseen;
    };
    const confirm = () => {
      setUnseen(false);
      fill(this.notice);
    };
    setUnseen(true);
    const text = `${this.proposal.id} has been updated. Read it again before you approve it.`;
    this.showNotice(text, button("I have read it", confirm));
  }

  showNotice(text, action) {
    fill(this.notice, h("p.notice.warn", null, h("span", { title: text }, "! ", text), action));
  }

  leadCard() {
    const { id, created_at, revision, summary, causes, scenario, pins } = this.proposal;
    const leftOut = scenario?.left_out ?? [];
    const pinned = Object.keys(pins ?? {});
    const controls = row(
      this.buttons,
      h("a.button", { href: addressOf("board", { plan: "proposal" }) }, "See it on the board"),
      this.checkbox && h("label.check", null, this.checkbox, "I accept the concerns below"),
    );
    return h(
      "section.card.lead",
      null,
      hint(`Proposal ${id} · made ${shortTime(created_at)} · rules ${revision ?? "as then"}`),
      h("h2", null, withShortTimes(summary ?? causes[0].message)),
      leftOut.length > 0 && assumptionsNotice(leftOut),
      pinned.length > 0 && hint(`Its release changes the pins of ${pinned.join(", ")}.`),
      h("div.decision", null, controls, this.notice),
    );
  }

  async approve() {
    if (this.checkbox && !this.checkbox.checked) {
      toast("First tick that you accept the concerns.", "warn");
      return;
    }
    try {
      await this.release(Boolean(this.checkbox));
    } catch (error) {
      if (error.status !== 409) throw error;
      this.refusal = `Not released: ${error.message}.`;
      // The service asks for an acknowledgement if a concern has arisen since the proposal was made.
      if (error.message.includes('"acknowledge"'))
        this.releaseAnywayDialog(error.message.split(". To release")[0]);
      else if (error.message.includes("being updated")) toast(this.refusal, "warn");
      const pulse = await get("pulse");
      await this.warnIfOutdated(pulse.open_proposal);
    }
  }

  async release(acknowledge) {
    // An amendment may have come since the last pulse, or while a dialog was open.
    const { open_proposal: open } = await get("pulse");
    if (open?.id === this.proposal.id && open.record !== this.proposal.record) {
      await this.reload();
      return;
    }
    const { version } = await send("POST", `${this.route}/approve`, { acknowledge });
    toast(`Released as plan ${version}.`);
    await this.reload();
  }

  releaseAnywayDialog(concern) {
    const content = h("p", null, `By now, ${concern}.`);
    dialog("Release it all the same?", () => this.release(true), content, submit("Release"));
  }

  rejectDialog() {
    const { id } = this.proposal;
    const reject = async ({ reason }) => {
      await send("POST", `${this.route}/reject`, { reason });
      toast(`${id} was rejected.`);
      await this.reload();
    };
    const content = [
      field("Reason", h("input", { name: "reason", required: true, maxlength: 2_000 })),
      hint("It comes back only after new trouble."),
    ];
    dialog(`Reject ${id}`, reject, content, submit("Reject", "danger"));
  }

  /** Draws an amended proposal again, or shows a notice if the one on the screen is no longer `open`. */
  async warnIfOutdated(open) {
    const { id, record } = this.proposal;
    const key = JSON.stringify([open, this.refusal]);
    if (key === this.noticeKey || open?.record === record) return;
    if (open?.id === id) {
      // A pulse may be older than the page.
      if (open.record > record) await this.reload();
      return;
    }
    for (const control of [...this.buttons, ...this.alternatives.querySelectorAll("button")]) {
      control.disabled = true;
    }
    const outcome = await describeOutcome(id);
    this.noticeKey = key;
    this.showNotice(this.refusal || outcome, button(open ? `Show ${open.id}` : "Dismiss", this.reload));
  }
}

/** Says what became of a proposal that is no longer open. */
async function describeOutcome(id) {
  const proposals = await get("proposals?limit=100");
  const closed = proposals.find((proposal) => proposal.id === id) ?? { status: "superseded" };
  const decider = closed.decided_by ? ` by ${closed.decided_by}` : "";
  const reason = closed.reason ? `: ${closed.reason}` : "";
  return `${id} was ${closed.status}${decider}${reason}.`;
}

function assumptionsNotice(leftOut) {
  const assumptions = withShortTimes(leftOut.join("; "));
  const text = `! The scenario supposed that: ${assumptions}. This plan does not, and is timed on the observed facts.`;
  return h("p.notice.warn", null, text);
}

/** Builds the cards that show what a proposal would bring about. */
function effectCards(proposal) {
  const concernsTable = concerns(proposal.plan);
  const changeCount = proposal.changes.length.toLocaleString("en");
  return [
    concernsTable && card("Concerns", concernsTable),
    proposal.comparison && comparisonCards(proposal),
    proposal.forecast && card("Chances", chances(proposal.forecast)),
    card(
      `Changes (${changeCount})`,
      proposal.decisions && decisionCounts(proposal.decisions),
      changes(proposal.changes, "proposal"),
    ),
  ];
}

function comparisonCards({ comparison, late_orders }) {
  // Before the first release there is nothing to compare the proposal with.
  const plans = PLANS.filter(([, key]) => comparison[key] && (comparison.released || key === "proposal"));
  // What the released plan changed in its own predecessor says nothing about today.
  const released = { ...comparison.released, moved: null, broken_commitments: null };
  const figureColumns = plans.map(([heading, key]) => [
    heading,
    key === "released" ? released : comparison[key],
  ]);
  const beforeProposal = Math.max(0, plans.length - 2);
  const orderColumns = plans.length > 1 ? plans : [RELEASED, ...plans];
  return [
    card("Side by side", figures("Plans side by side", figureColumns, beforeProposal)),
    card("Orders", lateOrders(late_orders, orderColumns, "proposal")),
  ];
}

/** Fetches the plans that trade lateness against changes differently, and offers to choose one. */
async function alternativesTo({ id, comparison }, reload) {
  const alternatives = await get(path`proposals/${id}/alternatives`);
  if (!alternatives.length || !comparison) {
    return hint("No other plan was found that is clearly better in lateness or in changes.");
  }
  async function choose(name) {
    await send("POST", path`proposals/${id}/alternatives/${name}/choose`);
    toast("It is the open proposal now, and waits for approval.");
    await reload();
  }
  const withoutMeasures = (planFigures) => ({ ...planFigures, measures: {} });
  const columns = [
    ["This one", withoutMeasures(comparison.proposal)],
    ...alternatives.map((alternative) => [labelOf(alternative.name), withoutMeasures(alternative.figures)]),
  ];
  const chooseButton = ({ name }) => button(`Choose ${labelOf(name).toLowerCase()}`, () => choose(name));
  return [figures("Other ways", columns), may("ask for a plan") && row(alternatives.map(chooseButton))];
}

function earlierProposals(proposals) {
  const cells = ({ id, created_at, status, causes }) => [
    id,
    shortTime(created_at),
    badge(STATUS_TONES[status], status),
    withShortTimes(causes[0].message),
  ];
  const title = "Earlier proposals";
  return card(title, table(title, ["Id", "Made", "Status", "Cause"], proposals, cells));
}
