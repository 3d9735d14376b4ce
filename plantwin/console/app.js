// Sign-in, the frame around the views, and the pulse that keeps them live.

import { access } from "./access.js";
import { call, get, hasToken, may, session, to, useToken } from "./api.js";
import { board } from "./board.js";
import { dispatch } from "./dispatch.js";
import { badge, button, card, empty, field, fill, form, h, hint, select, submit } from "./dom.js";
import { floor } from "./floor.js";
import { when } from "./format.js";
import { history } from "./history.js";
import { inbox } from "./inbox.js";
import { rules } from "./rules.js";
import { scenarios } from "./scenarios.js";
import { workbook } from "./workbook.js";

// A view draws itself into its root, and may return a function that is called at each pulse.
const VIEWS = {
  inbox: ["Inbox", inbox],
  board: ["Board", board],
  scenarios: ["What-if", scenarios],
  floor: ["Floor", floor],
  dispatch: ["Dispatch", dispatch],
  rules: ["Rules", rules],
  workbook: ["Workbook", workbook, "upload a workbook"],
  history: ["History", history],
  access: ["Access", access, "manage tokens"],
};
const BEAT = 1_000;

const [top, main, trouble] = ["top", "view", "trouble"].map((id) => document.getElementById(id));
const [status, counts] = [h("div.status"), { inbox: h("span.count"), rules: h("span.count") }];
let sites = [];
let shown = { state: "wanted" };

function address() {
  const [name, query] = location.hash.slice(2).split("?");
  return [Object.hasOwn(VIEWS, name) ? name : "inbox", Object.fromEntries(new URLSearchParams(query))];
}

/** One that outlived its view could act on another site. */
const closeDialogs = () => document.querySelectorAll("dialog").forEach((it) => it.close());

function signIn(message) {
  closeDialogs();
  useToken(null);
  session.holder = null;
  shown = { state: "signing in" };
  const enter = ({ token }) => {
    useToken(token);
    open();
  };
  const token = h("input", { name: "token", type: "password", required: true, autocomplete: "off" });
  const body = form(enter, field("Token", token), submit("Sign in"));
  const help = hint("An admin makes one with ", h("code", null, "plantwin token create"), ".");
  fill(top, brand());
  fill(
    main,
    h(
      "div.narrow",
      null,
      card("Sign in", message && h("p.notice.bad", { role: "alert" }, message), body, help),
    ),
  );
  token.focus();
}

const brand = () => h("span.brand", null, h("img", { src: "console/icon.svg", alt: "" }), "plantwin");

function drawFrame(current) {
  const links = Object.entries(VIEWS)
    .filter(([, [, , right]]) => !right || may(right))
    .map(([name, [label]]) =>
      h("a", { href: to(name), "aria-current": name === current && "page" }, label, counts[name]),
    );
  const onchange = (event) => (location.hash = to(current, { site: event.target.value }));
  const choice =
    sites.length > 1 &&
    select(
      sites.map((it) => [it, it]),
      session.site,
      { onchange, "aria-label": "Site" },
    );
  const leave = button("Sign out", () => signIn(), "quiet", {
    title: `${session.holder.name}, ${session.holder.role}`,
  });
  fill(top, brand(), choice, h("nav", { "aria-label": "Views" }, session.site && links), status, leave);
}

function drawStatus({ now, version, acknowledged, open_proposal, open_revisions }) {
  const plan = version
    ? badge(acknowledged ? "good" : "warn", `Plan ${version}${acknowledged ? "" : " not acknowledged"}`)
    : badge("plain", "No plan yet");
  fill(status, plan, h("time", null, when(now)));
  fill(counts.inbox, open_proposal && "1");
  fill(counts.rules, open_revisions > 0 && String(open_revisions));
}

function withoutPlant() {
  const upload = h("div.workbook");
  if (may("upload a workbook")) workbook(upload);
  const what = "A planner can upload a workbook, or a system can send a plant.configured event.";
  return h("div", null, empty("There is no plant yet", `${what} This page will notice.`), upload);
}

async function enter(view) {
  const [name, parameters] = address();
  session.holder ??= await call("GET", "session");
  if (!may("read")) return signIn(`The role ${session.holder.role} may not read.`);
  if (!sites.includes(parameters.site)) sites = await call("GET", "sites");
  session.site = [parameters.site, "default", sites[0]].find((it) => sites.includes(it));
  session.pulse = session.site && (await get("pulse"));
  if (view !== shown) return;
  if (view.framed !== String(session.site)) drawFrame(name);
  view.framed = String(session.site);
  if (!session.pulse?.configured) {
    // It is drawn once, since each beat comes here again and would drop the chosen file.
    if (!view.awaitsPlant) fill(main, withoutPlant());
    view.awaitsPlant = true;
    return;
  }
  drawStatus(session.pulse);
  const [label, draw] = VIEWS[name];
  const root = h(`div.${name}`, null, hint(view.refusal ?? "Loading…"));
  document.title = `${label} · plantwin`;
  fill(main, h("h1.unseen", null, label), root);
  if (view.isNavigation) main.focus({ preventScroll: true });
  view.update = await draw(root, parameters);
  view.state = "live";
}

async function beat() {
  const view = shown;
  if (view.isBusy || view.state === "signing in") return;
  view.isBusy = true;
  try {
    if (view.state === "wanted") await enter(view);
    else {
      const pulse = await get("pulse");
      if (view !== shown) return;
      drawStatus((session.pulse = pulse));
      await view.update?.(pulse);
    }
    showTrouble(session.pulse?.review_failure && `The twin cannot replan: ${session.pulse.review_failure}`);
  } catch (error) {
    if (!error.isRefusal) throw error;
    view.refusal = error.message;
    const stale = session.pulse ? ` What you see is from ${when(session.pulse.now)}.` : "";
    if (view === shown)
      showTrouble(
        error.status ? `${error.message}${stale}` : `The connection is lost; trying again.${stale}`,
      );
  } finally {
    view.isBusy = false;
  }
}

function showTrouble(text) {
  if (trouble.textContent !== (text || "")) fill(trouble, text && h("p.notice.bad", null, text));
}

function open(event) {
  // A link may bring the token. It is taken out of the address, and so out of the history.
  if (location.hash.startsWith("#token=")) {
    useToken(location.hash.slice(7));
    session.holder = null;
    window.history.replaceState(null, "", "#/inbox");
  }
  closeDialogs();
  if (!hasToken()) return signIn();
  shown = { state: "wanted", isNavigation: Boolean(event) };
  beat();
}

addEventListener("hashchange", open);
addEventListener("acted", beat);
addEventListener("signedout", () => signIn("This token is not known, or has been revoked."));
setInterval(() => document.hidden || beat(), BEAT);
open();
