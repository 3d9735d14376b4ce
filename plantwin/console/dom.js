// Building blocks. Strings only ever become text nodes, so a name from an event cannot become markup.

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

export function svg(name, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(9).filter((child) => child != null && child !== false));
  return element;
}

export const card = (title, ...content) => h("section.card", null, title && h("h2", null, title), content);
export const hint = (...text) => h("p.hint", null, text);
export const row = (...content) => h("div.row", null, content);
export const field = (label, control) => h("label.field", null, h("span", null, label), control);
export const empty = (title, text) => h("section.card.empty", null, h("h2", null, title), hint(text));

const SIGNS = { good: "✓ ", bad: "✕ ", warn: "! ", plain: "" };
/** Each tone has its sign, so that none rests on colour. */
export const badge = (tone, text) => h(`span.badge.${tone}`, null, SIGNS[tone], text);

export function select(options, value, props) {
  const element = h(
    "select",
    props,
    options.map(([key, label]) => h("option", { value: key }, label)),
  );
  if (options.some(([key]) => key === value)) element.value = value;
  return element;
}

let toastTimer;
export function toast(text, tone = "good") {
  const place = document.getElementById("toast");
  fill(place, h(`p.notice.${tone}`, null, SIGNS[tone], text));
  clearTimeout(toastTimer);
  toastTimer = setTimeout(() => fill(place), tone === "good" ? 5_000 : 12_000);
}

/** Runs an action once at a time, and shows what it throws. The control keeps its focus meanwhile. */
async function attempt(control, action) {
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

export function button(label, action, style = "", props = {}) {
  const onclick = (event) => attempt(event.currentTarget, action);
  return h(style ? `button.${style}` : "button", { type: "button", onclick, ...props }, label);
}

/** The action gets the named fields that are not empty, and the button that was pressed. */
export function form(action, ...content) {
  const onsubmit = (event) => {
    event.preventDefault();
    const values = Object.fromEntries([...new FormData(event.target)].filter(([, value]) => value !== ""));
    attempt(event.submitter ?? event.target, () => action(values, event.submitter?.value));
  };
  return h("form", { onsubmit }, content);
}

export const submit = (label, style = "primary", value = "") => h(`button.${style}`, { value }, label);

export function dialog(title, action, content, ...buttons) {
  const done = async (...given) => {
    try {
      await action(...given);
      box.close();
    } catch (error) {
      if (!error.isRefusal) throw error;
      fill(refusal, h("p.notice.bad", null, SIGNS.bad, error.message));
    }
  };
  const refusal = h("div", { role: "alert" });
  const body = form(
    done,
    content,
    refusal,
    row(
      buttons,
      button("Cancel", () => box.close()),
    ),
  );
  const box = h("dialog", { "aria-label": title, onclose: () => box.remove() }, h("h2", null, title), body);
  document.body.append(box);
  box.showModal();
}

const shownRows = new Map();
/** A heading that ends in # is of a column of numbers. A long table shows more rows on request. */
export function table(name, headings, entries, cells, most = 12) {
  const kind = (tag, column) => (headings[column].endsWith("#") ? `${tag}.number` : tag);
  const head = h(
    "tr",
    null,
    headings.map((it, column) => h(kind("th", column), { scope: "col" }, it.replace(/#$/, ""))),
  );
  const [body, foot] = [h("tbody"), h("div")];
  const draw = () => {
    const count = shownRows.get(name) ?? most;
    const line = (entry) =>
      h(
        "tr",
        null,
        cells(entry).map((it, column) => h(kind("td", column), null, it)),
      );
    fill(body, entries.slice(0, count).map(line));
    const more = () => {
      shownRows.set(name, count + 200);
      draw();
      (foot.firstChild ?? frame).focus({ preventScroll: true });
    };
    fill(
      foot,
      entries.length > count &&
        button(`Show more (${(entries.length - count).toLocaleString("en")} left)`, more, "quiet"),
    );
  };
  const frame = h(
    "div.table",
    { tabindex: -1 },
    h("table", { "aria-label": name }, h("thead", null, head), body),
    foot,
  );
  draw();
  return frame;
}

export function meter(share) {
  const bar = h("span");
  bar.style.width = `${100 * share}%`;
  return h("span.meter", null, h("span.track", null, bar), `${Math.round(100 * share)}%`);
}
