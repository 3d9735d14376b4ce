// Calls the HTTP API, and holds what all views share about the session.
// The token lives as long as the tab. It travels only in a header, never as a cookie.

const PULSE_TIMEOUT = 8_000;
const TIMEOUT = 90_000;

/** The token's holder, the site that is shown, and that site's latest pulse: a summary of its state. */
export const session = { holder: null, site: null, pulse: null };

/** Returns whether the token's holder has this right. */
export const may = (right) => session.holder.rights.includes(right);

/** A template tag that builds a route, and encodes every name that is put into it. */
export const path = (parts, ...names) => String.raw(parts, ...names.map(encodeURIComponent));

export const hasToken = () => Boolean(sessionStorage.token);

/** Keeps a token for this tab, without the characters that a header cannot hold. Null forgets it. */
export function useToken(token) {
  if (token) sessionStorage.token = token.replace(/[^!-~]/g, "");
  else sessionStorage.removeItem("token");
}

/** Makes an error whose message is meant for the user. A status of 0 means that there was no answer. */
export function refusal(message, status) {
  return Object.assign(new Error(message), { isRefusal: true, status });
}

async function request(method, route, body, read) {
  const isFile = body instanceof Blob;
  const headers = {
    Authorization: `Bearer ${sessionStorage.token ?? ""}`,
    "Content-Type": isFile ? "application/octet-stream" : "application/json",
  };
  const payload = body && !isFile ? JSON.stringify(body) : body;
  const signal = AbortSignal.timeout(route.endsWith("/pulse") ? PULSE_TIMEOUT : TIMEOUT);
  let response;
  try {
    response = await fetch(`api/v1/${route}`, { method, headers, body: payload, signal });
    if (response.ok) return await read(response);
  } catch {
    throw refusal("The service does not answer.", 0);
  }
  if (response.status === 401) dispatchEvent(new Event("signedout"));
  const { detail } = await response.json().catch(() => ({}));
  throw refusal(detail ?? `The service answers ${response.status}.`, response.status);
}

/** Turns a route of the current site into a route of the API. */
export const ofSite = (route) => path`sites/${session.site}/` + route;

/** Calls any route of the API. Resolves to the JSON of the response, or throws a refusal. */
export const call = (method, route, body) => request(method, route, body, (response) => response.json());

/** Reads a route of the current site. */
export const get = (route) => call("GET", ofSite(route));

/** Sends a command to the current site, and then has the console fetch the pulse at once. */
export async function send(method, route, body) {
  try {
    return await call(method, ofSite(route), body);
  } finally {
    dispatchEvent(new Event("acted"));
  }
}

/** Saves the response of any route as a file. A plain link could not carry the token. */
export async function download(route, fileName) {
  const content = await request("GET", route, undefined, (response) => response.blob());
  const link = document.createElement("a");
  link.href = URL.createObjectURL(content);
  link.download = fileName;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Returns the address of a view of the current site. */
export function addressOf(view, parameters = {}) {
  return `#/${view}?${new URLSearchParams({ site: session.site, ...parameters })}`;
}
