// The open proposal, and the decision on it. What is on the screen is replaced only when the planner asks.

import { get, may, path, send, session, to } from "./api.js";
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
} from "./dom.js";
import { chances, changes, concerns, figures, lateOrders } from "./figures.js";
import { said, soon, words } from "./format.js";

const TONES = { open: "warn", released: "good", rejected: "bad", superseded: "plain" };
const PLANS = [
  ["Released plan", "released"],
  ["Doing nothing", "projection"],
  ["This proposal", "proposal"],
];

/** What the released plan gave up of its own predecessor says nothing about today. */
const asItWas = (it) => ({ ...it, moved: null, broken_commitments: null });

export async function inbox(root) {
  let shown = null;
  let version = null;

  async function load() {
    version = session.pulse.version;
    const listed = await get("proposals?limit=8");
    const proposal = listed.find((it) => it.status === "open");
    shown = proposal ? present(proposal, listed, load) : null;
    fill(
      root,
      shown?.element ?? [
        empty("Nothing to decide", calm(listed[0])),
        listed[0]?.status === "rejected" &&
          may("ask for a plan") &&
          card(
            null,
            button("Ask for a new plan", () => send("POST", "replan")),
          ),
        listed.length > 0 && earlier(listed),
      ],
    );
  }

  await load();
  return async (pulse) => {
    if (shown) await shown.compareWith(pulse.open_proposal);
    else if (pulse.open_proposal || pulse.version !== version) await load();
  };
}

function calm(last) {
  if (session.pulse.review_failure) return "The twin cannot replan, so the released plan may be out of date.";
  if (last?.status === "rejected" && !last.released_plan_holds) {
    return `${last.id} was rejected, and the trouble that it answered may remain. New trouble brings a new proposal.`;
  }
  return `A proposal appears here when ${session.pulse.version ? "the released plan stops fitting" : "there is work to plan"}.`;
}

function present(proposal, listed, reload) {
  const { id, plan, comparison } = proposal;
  const route = path`proposals/${id}`;
  const news = h("div.news", { role: "status" });
  const acknowledge = proposal.needs_acknowledgement && h("input", { type: "checkbox" });
  let refused = "";

  async function approve() {
    if (acknowledge && !acknowledge.checked) return toast("First tick that you accept the concerns.", "warn");
    try {
      const { version } = await send("POST", `${route}/approve`, { acknowledge: Boolean(acknowledge) });
      toast(`Released as plan ${version}.`);
      await reload();
    } catch (error) {
      if (error.status !== 409) throw error;
      refused = `Not released: ${error.message}.`;
      if (error.message.includes('"acknowledge"')) askAgain(error.message.split(". To release")[0]);
      await compareWith((await get("pulse")).open_proposal);
    }
  }

  function askAgain(concern) {
    const anyway = async () => {
      toast(`Released as plan ${(await send("POST", `${route}/approve`, { acknowledge: true })).version}.`);
      await reload();
    };
    dialog("Release it all the same?", anyway, h("p", null, `By now, ${concern}.`), submit("Release"));
  }

  function reject() {
    const confirm = async ({ reason }) => {
      await send("POST", `${route}/reject`, { reason });
      toast(`${id} was rejected.`);
      await reload();
    };
    const reason = field("Reason", h("input", { name: "reason", required: true, maxlength: 2_000 }));
    dialog(
      `Reject ${id}`,
      confirm,
      [reason, hint("It comes back only after new trouble.")],
      submit("Reject", "danger"),
    );
  }

  const decisions = may("decide on a proposal")
    ? [button("Approve", approve, "primary"), button("Reject…", reject)]
    : [];
  let told = "";

  async function compareWith(open) {
    const state = JSON.stringify([open, refused]);
    if (state === told || open?.record === proposal.record) return;
    let text = "New work has been appended to it, which an approval includes.";
    if (open?.id !== id) {
      for (const it of [...decisions, ...others.querySelectorAll("button")]) it.disabled = true;
      const { status, decided_by, reason } = (await get("proposals?limit=100")).find(
        (it) => it.id === id,
      ) ?? { status: "superseded" };
      text =
        refused ||
        `${id} was ${status}${decided_by ? ` by ${decided_by}` : ""}${reason ? `: ${reason}` : ""}.`;
    }
    told = state;
    fill(
      news,
      h(
        "p.notice.warn",
        null,
        h("span", { title: text }, "! ", text),
        button(open ? `Show ${open.id}` : "Dismiss", reload),
      ),
    );
  }

  const columns = PLANS.filter(([, key]) => comparison?.[key] && (comparison.released || key === "proposal"));
  const others = h("div", null, hint("Looking for trade-offs…"));
  alternatives(proposal, reload).then(
    (found) => fill(others, found),
    (error) => fill(others, hint(error.message)),
  );

  const trouble = concerns(plan);
  const leftOut = proposal.scenario?.left_out ?? [];
  const origin = `Proposal ${id} · made ${soon(proposal.created_at)} · rules ${proposal.revision ?? "as then"}`;
  const lead = h(
    "section.card.lead",
    null,
    hint(origin),
    h("h2", null, said(proposal.summary ?? proposal.causes[0].message)),
    leftOut.length > 0 &&
      h(
        "p.notice.warn",
        null,
        `! The scenario supposed that: ${said(leftOut.join("; "))}. This plan does not, and is timed on the observed facts.`,
      ),
    Object.keys(proposal.pins ?? {}).length > 0 &&
      hint(`Its release changes the pins of ${Object.keys(proposal.pins).join(", ")}.`),
    h(
      "div.decision",
      null,
      row(
        decisions,
        h("a.button", { href: to("board", { plan: "proposal" }) }, "See it on the board"),
        acknowledge && h("label.check", null, acknowledge, "I accept the concerns below"),
      ),
      news,
    ),
  );
  const element = [
    lead,
    h(
      "div.columns",
      null,
      h(
        "div",
        null,
        trouble && card("Concerns", trouble),
        comparison &&
          card(
            "Side by side",
            figures(
              "Plans side by side",
              columns.map(([heading, key]) => [
                heading,
                key === "released" ? asItWas(comparison[key]) : comparison[key],
              ]),
              Math.max(0, columns.length - 2),
            ),
          ),
        comparison &&
          card(
            "Orders",
            lateOrders(
              proposal.late_orders,
              columns.length > 1 ? columns : [["Released plan", "released"], ...columns],
              "proposal",
            ),
          ),
        proposal.forecast && card("Chances", chances(proposal.forecast)),
        card(
          `Changes (${proposal.changes.length.toLocaleString("en")})`,
          changes(proposal.changes, "proposal"),
        ),
      ),
      h(
        "div",
        null,
        card("Other ways", others),
        card(
          "What happened",
          h(
            "ul",
            null,
            proposal.causes.map((it) => h("li", null, said(it.message))),
          ),
        ),
        listed.length > 1 && earlier(listed.filter((it) => it !== proposal)),
      ),
    ),
  ];
  return { element, compareWith };
}

async function alternatives({ id, comparison }, reload) {
  const found = await get(path`proposals/${id}/alternatives`);
  if (!found.length || !comparison)
    return hint("No other plan was found that is clearly better in lateness or in changes.");
  const choose = (name) => async () => {
    await send("POST", path`proposals/${id}/alternatives/${name}/choose`);
    toast("It is the open proposal now, and waits for approval.");
    await reload();
  };
  const brief = (it) => ({ ...it, measures: {} });
  return [
    figures("Other ways", [
      ["This one", brief(comparison.proposal)],
      ...found.map((it) => [words(it.name), brief(it.figures)]),
    ]),
    may("ask for a plan") &&
      row(found.map((it) => button(`Choose ${words(it.name).toLowerCase()}`, choose(it.name)))),
  ];
}

function earlier(listed) {
  const cells = (it) => [
    it.id,
    soon(it.created_at),
    badge(TONES[it.status], it.status),
    said(it.causes[0].message),
  ];
  return card(
    "Earlier proposals",
    table("Earlier proposals", ["Id", "Made", "Status", "Cause"], listed, cells),
  );
}
