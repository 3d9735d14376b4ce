// The console's entry point: the sign-in, the frame around the views, and the polling that keeps them live.
//
// To add a view:
// 1. Write a module that exports a function `(root, parameters)`, which may be async. It draws the view into
//    the element `root`. `parameters` holds the address's query, such as `plan` in `#/board?plan=current`.
// 2. To keep the view live, return a function. It is called with each new pulse, about once a second.
//    `redrawOnChange` in live.js makes such a function; history.js is a short example.
// 3. List the view in VIEWS below. Its key is its name in the address, and the CSS class of `root`.

import { access } from "./access.js";
import { addressOf, call, get, hasToken, may, session, useToken } from "./api.js";
import { board } from "./board.js";
import { dispatch } from "./dispatch.js";
import { badge, button, card, empty, field, fill, form, h, hint, optionsOf, select, submit } from "./dom.js";
import { floor } from "./floor.js";
import { dayAndTime } from "./format.js";
import { history } from "./history.js";
import { inbox } from "./inbox.js";
import { rules } from "./rules.js";
import { scenarios } from "./scenarios.js";
import { workbook } from "./workbook.js";

// The views in the order of the menu. One with a `right` is in the menu only for those who have that right.
const VIEWS = {
  inbox: { label: "Inbox", draw: inbox },
  board: { label: "Board", draw: board },
  scenarios: { label: "What-if", draw: scenarios },
  floor: { label: "Floor", draw: floor },
  dispatch: { label: "Dispatch", draw: dispatch },
  rules: { label: "Rules", draw: rules },
  workbook: { label: "Workbook", draw: workbook, right: "upload a workbook" },
  history: { label: "History", draw: history },
  access: { label: "Access", draw: access, right: "manage tokens" },
};
const POLL_INTERVAL = 1_000;
const TOKEN_PREFIX = "#token=";

const header = document.getElementById("top");
const main = document.getElementById("view");
const alertArea = document.getElementById("trouble");
const status = h("div.status");
const menuCounts = { inbox: h("span.count"), rules: h("span.count") };

let sites = [];
// Each navigation replaces this object, so a request that ends late can tell that its page is gone.
// Its state is "signing in", "loading" or "live".
let currentPage = { state: "loading" };

/** Reads the view's name and its parameters from an address such as `#/board?plan=current`. */
function parseAddress() {
  const [name, query] = location.hash.slice(2).split("?");
  return {
    name: Object.hasOwn(VIEWS, name) ? name : "inbox",
    parameters: Object.fromEntries(new URLSearchParams(query)),
  };
}

/** Closes every dialog. One that outlived its view could act on another site. */
function closeDialogs() {
  for (const dialog of document.querySelectorAll("dialog")) dialog.close();
}

const brand = () => h("span.brand", null, h("img", { src: "console/icon.svg", alt: "" }), "plantwin");

/** Forgets the token and asks for one, with a message that says why if there is one. */
function showSignIn(message) {
  closeDialogs();
  useToken(null);
  session.holder = null;
  currentPage = { state: "signing in" };
  function signIn({ token }) {
    useToken(token);
    navigate();
  }
  const input = h("input", { name: "token", type: "password", required: true, autocomplete: "off" });
  const content = card(
    "Sign in",
    message && h("p.notice.bad", { role: "alert" }, message),
    form(signIn, field("Token", input), submit("Sign in")),
    hint("An admin makes one with ", h("code", null, "plantwin token create"), "."),
  );
  fill(header, brand());
  fill(main, h("div.narrow", null, content));
  input.focus();
}

function drawHeader(currentView) {
  const links = [];
  for (const [name, { label, right }] of Object.entries(VIEWS)) {
    if (right && !may(right)) continue;
    const attributes = { href: addressOf(name), "aria-current": name === currentView && "page" };
    links.push(h("a", attributes, label, menuCounts[name]));
  }
  const menu = h("nav", { "aria-label": "Views" }, session.site && links);
  const onchange = (event) => (location.hash = addressOf(currentView, { site: event.target.value }));
  const siteChoice =
    sites.length > 1 && select(optionsOf(sites), session.site, { onchange, "aria-label": "Site" });
  const title = `${session.holder.name}, ${session.holder.role}`;
  const signOut = button("Sign out", () => showSignIn(), "quiet", { title });
  fill(header, brand(), siteChoice, menu, status, signOut);
}

function planBadge({ version, acknowledged }) {
  if (!version) return badge("plain", "No plan yet");
  return acknowledged ? badge("good", `Plan ${version}`) : badge("warn", `Plan ${version} not acknowledged`);
}

function drawStatus(pulse) {
  fill(status, planBadge(pulse), h("time", null, dayAndTime(pulse.now)));
  fill(menuCounts.inbox, pulse.open_proposal && "1");
  fill(menuCounts.rules, pulse.open_revisions > 0 && String(pulse.open_revisions));
}

function withoutPlant() {
  const upload = h("div.workbook");
  if (may("upload a workbook")) workbook(upload);
  const advice = "A planner can upload a workbook, or a system can send a plant.configured event.";
  return h("div", null, empty("There is no plant yet", `${advice} This page will notice.`), upload);
}

/** Draws the view that the address names. Until that succeeds, each poll tries again. */
async function loadPage(page) {
  const { name, parameters } = parseAddress();
  session.holder ??= await call("GET", "session");
  if (!may("read")) {
    showSignIn(`The role ${session.holder.role} may not read.`);
    return;
  }
  if (!sites.includes(parameters.site)) sites = await call("GET", "sites");
  session.site = [parameters.site, "default", sites[0]].find((site) => sites.includes(site));
  session.pulse = session.site && (await get("pulse"));
  if (page !== currentPage) return;

  // As a string, even the lack of a site differs from a header that was never drawn.
  const siteKey = String(session.site);
  if (page.siteInHeader !== siteKey) drawHeader(name);
  page.siteInHeader = siteKey;
  if (!session.pulse?.configured) {
    // This is drawn only once, because each poll comes here again and would drop the chosen file.
    if (!page.awaitsPlant) fill(main, withoutPlant());
    page.awaitsPlant = true;
    return;
  }

  drawStatus(session.pulse);
  const { label, draw } = VIEWS[name];
  const root = h(`div.${name}`, null, hint(page.lastRefusal ?? "Loading…"));
  document.title = `${label} · plantwin`;
  fill(main, h("h1.unseen", null, label), root);
  if (page.takesFocus) main.focus({ preventScroll: true });
  page.update = await draw(root, parameters);
  page.state = "live";
}

/** Loads the current page, or fetches the pulse and passes it to the page's view. */
async function poll() {
  const page = currentPage;
  if (page.isBusy || page.state === "signing in") return;
  page.isBusy = true;
  try {
    if (page.state === "loading") {
      await loadPage(page);
    } else {
      const pulse = await get("pulse");
      if (page !== currentPage) return;
      session.pulse = pulse;
      drawStatus(pulse);
      await page.update?.(pulse);
    }
    const failure = session.pulse?.review_failure;
    showAlert(failure && `The twin cannot replan: ${failure}`);
  } catch (error) {
    if (!error.isRefusal) throw error;
    page.lastRefusal = error.message;
    const cause = error.status ? error.message : "The connection is lost; trying again.";
    const age = session.pulse ? ` What you see is from ${dayAndTime(session.pulse.now)}.` : "";
    if (page === currentPage) showAlert(`${cause}${age}`);
  } finally {
    page.isBusy = false;
  }
}

/** Shows a text, or clears it. The same text is not drawn again, or a screen reader would repeat it. */
function showAlert(text) {
  if (alertArea.textContent !== (text || "")) fill(alertArea, text && h("p.notice.bad", null, text));
}

/** Starts a page for the current address. There is an event only if the address has changed. */
function navigate(event) {
  // A link may bring the token. It is taken out of the address, and so out of the history.
  if (location.hash.startsWith(TOKEN_PREFIX)) {
    useToken(location.hash.slice(TOKEN_PREFIX.length));
    session.holder = null;
    window.history.replaceState(null, "", "#/inbox");
  }
  closeDialogs();
  if (!hasToken()) {
    showSignIn();
    return;
  }
  currentPage = { state: "loading", takesFocus: Boolean(event) };
  poll();
}

addEventListener("hashchange", navigate);
addEventListener("acted", poll);
addEventListener("signedout", () => showSignIn("This token is not known, or has been revoked."));
setInterval(() => {
  if (!document.hidden) poll();
}, POLL_INTERVAL);
navigate();
