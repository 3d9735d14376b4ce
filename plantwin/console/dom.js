// The building blocks of every view.
// Strings only ever become text nodes, so a name from an event cannot become markup.

const SIGNS = { good: "✓ ", bad: "✕ ", warn: "! ", plain: "" };
const ROWS_ADDED_ON_REQUEST = 200;

/**
 * Builds an element. The tag may carry classes, as in "p.notice.bad". A prop that begins with "on" is a
 * listener, and any other is an attribute, which is left out if it is null, undefined or false.
 */
export function h(tag, props, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  if (classes.length) element.className = classes.join(" ");
  for (const [key, value] of Object.entries(props ?? {})) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (key === "value" && name === "textarea") element.value = value;
    else if (value != null && value !== false) element.setAttribute(key, value === true ? "" : value);
  }
  return fill(element, ...children);
}

/** Builds an element of an SVG image. */
export function svg(name, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return fill(element, ...children);
}

/**
 * Replaces an element's children, and returns the element. Arrays are flattened. Null, undefined and false
 * are left out, so a child may be written `condition && child`; but a condition of 0 would be shown.
 */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat(9).filter((child) => child != null && child !== false));
  return element;
}

export const card = (title, ...content) => h("section.card", null, title && h("h2", null, title), content);
export const hint = (...text) => h("p.hint", null, text);
export const row = (...content) => h("div.row", null, content);
export const field = (label, control) => h("label.field", null, h("span", null, label), control);

/** Builds the card that stands in for a view with nothing to show. */
export const empty = (title, text) => h("section.card.empty", null, h("h2", null, title), hint(text));

/** Builds a badge whose tone is "good", "bad", "warn" or "plain". A sign shows the tone without colour. */
export const badge = (tone, text) => h(`span.badge.${tone}`, null, SIGNS[tone], text);

/** Sets two lists of cards side by side. */
export const twoColumns = (left, right) =>
  h("div.columns", null, h("div", null, left), h("div", null, right));

/** Builds a list from pairs of name and value. */
export function definitionList(facts) {
  const entries = facts.map(([name, value]) => [h("dt", null, name), h("dd", null, value)]);
  return h("dl", null, entries);
}

/** Turns names into options for `select`, each labelled with itself. */
export const optionsOf = (names) => names.map((name) => [name, name]);

/** Builds a drop-down list from pairs of value and label. It shows `selected` if that is among the values. */
export function select(options, selected, props) {
  const entries = options.map(([value, label]) => h("option", { value }, label));
  const element = h("select", props, entries);
  if (options.some(([value]) => value === selected)) element.value = selected;
  return element;
}

let toastTimer;

/** Shows a message for a few seconds, and for longer unless the news is good. */
export function toast(text, tone = "good") {
  const area = document.getElementById("toast");
  fill(area, h(`p.notice.${tone}`, null, SIGNS[tone], text));
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => fill(area), tone === "good" ? 5_000 : 12_000);
}

/**
 * Runs a control's action unless it is already running, and shows any refusal that it throws.
 * The control is marked as busy rather than disabled, so that it keeps the focus.
 */
async function runAction(control, action) {
  if (control.getAttribute("aria-busy")) return;
  control.setAttribute("aria-busy", "true");
  try {
    await action();
  } catch (error) {
    if (!error.isRefusal) throw error;
    toast(error.message, "bad");
  } finally {
    control.removeAttribute("aria-busy");
  }
}

/** Builds a button whose action may be async. `style` is a class, such as "primary" or "quiet". */
export function button(label, action, style = "", props = {}) {
  const onclick = (event) => runAction(event.currentTarget, action);
  return h(style ? `button.${style}` : "button", { type: "button", onclick, ...props }, label);
}

/** Builds a form. Its action gets the named fields that are not empty, and the pressed button's value. */
export function form(action, ...content) {
  function onsubmit(event) {
    event.preventDefault();
    const filledIn = [...new FormData(event.target)].filter(([, value]) => value !== "");
    const values = Object.fromEntries(filledIn);
    runAction(event.submitter ?? event.target, () => action(values, event.submitter?.value));
  }
  return h("form", { onsubmit }, content);
}

/** Builds a button that submits its form. */
export const submit = (label, style = "primary", value = "") => h(`button.${style}`, { value }, label);

/** Opens a form in a modal dialog. It closes when the action succeeds, and stays open to show a refusal. */
export function dialog(title, action, content, ...buttons) {
  async function actAndClose(values, pressed) {
    try {
      await action(values, pressed);
      modal.close();
    } catch (error) {
      if (!error.isRefusal) throw error;
      fill(refusalArea, h("p.notice.bad", null, SIGNS.bad, error.message));
    }
  }
  const refusalArea = h("div", { role: "alert" });
  const cancel = button("Cancel", () => modal.close());
  const body = form(actAndClose, content, refusalArea, row(buttons, cancel));
  const modal = h(
    "dialog",
    { "aria-label": title, onclose: () => modal.remove() },
    h("h2", null, title),
    body,
  );
  document.body.append(modal);
  modal.showModal();
}

// The row limits that the user has raised, by the table's name, so that they outlast a redraw.
const raisedRowLimits = new Map();

/**
 * Builds a table with a row for each entry, whose cells `cellsOf(entry)` lists. A heading that ends in #
 * marks a column of numbers. Rows beyond the limit are shown on request.
 */
export function table(name, headings, entries, cellsOf, rowLimit = 12) {
  const tagFor = (tag, column) => (headings[column].endsWith("#") ? `${tag}.number` : tag);
  const headingCell = (heading, column) =>
    h(tagFor("th", column), { scope: "col" }, heading.replace(/#$/, ""));
  const cell = (content, column) => h(tagFor("td", column), null, content);
  const tableRow = (entry) => h("tr", null, cellsOf(entry).map(cell));

  const head = h("thead", null, h("tr", null, headings.map(headingCell)));
  const body = h("tbody");
  const footer = h("div");
  const frame = h("div.table", { tabindex: -1 }, h("table", { "aria-label": name }, head, body), footer);

  function draw() {
    const limit = raisedRowLimits.get(name) ?? rowLimit;
    const hiddenCount = entries.length - limit;
    function showMore() {
      raisedRowLimits.set(name, limit + ROWS_ADDED_ON_REQUEST);
      draw();
      (footer.firstChild ?? frame).focus({ preventScroll: true });
    }
    fill(body, entries.slice(0, limit).map(tableRow));
    fill(
      footer,
      hiddenCount > 0 && button(`Show more (${hiddenCount.toLocaleString("en")} left)`, showMore, "quiet"),
    );
  }
  draw();
  return frame;
}

/** Shows a share from 0 to 1 as a bar with its percentage. */
export function meter(share) {
  const bar = h("span");
  bar.style.width = `${100 * share}%`;
  return h("span.meter", null, h("span.track", null, bar), `${Math.round(100 * share)}%`);
}
