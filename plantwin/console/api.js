// The HTTP API. The token lives as long as the tab, and travels only in a header, never as a cookie.

export const session = { holder: null, site: null, pulse: null };

export const may = (right) => session.holder.rights.includes(right);
export const path = (parts, ...names) => String.raw(parts, ...names.map(encodeURIComponent));
export const hasToken = () => Boolean(sessionStorage.token);

export function useToken(token) {
  if (token) sessionStorage.token = token.replace(/[^!-~]/g, "");
  else sessionStorage.removeItem("token");
}

export function refusal(message, status) {
  return Object.assign(new Error(message), { isRefusal: true, status });
}

async function request(method, route, body, read) {
  const isFile = body instanceof Blob;
  const headers = {
    Authorization: `Bearer ${sessionStorage.token ?? ""}`,
    "Content-Type": isFile ? "application/octet-stream" : "application/json",
  };
  const signal = AbortSignal.timeout(route.endsWith("/pulse") ? 8_000 : 90_000);
  let answer;
  try {
    answer = await fetch(`api/v1/${route}`, {
      method,
      headers,
      body: isFile ? body : body && JSON.stringify(body),
      signal,
    });
    if (answer.ok) return await read(answer);
  } catch {
    throw refusal("The service does not answer.", 0);
  }
  if (answer.status === 401) dispatchEvent(new Event("signedout"));
  const { detail } = await answer.json().catch(() => ({}));
  throw refusal(detail ?? `The service answers ${answer.status}.`, answer.status);
}

const ofSite = (route) => path`sites/${session.site}/` + route;

export const call = (method, route, body) => request(method, route, body, (answer) => answer.json());
export const get = (route) => call("GET", ofSite(route));

export async function send(method, route, body) {
  try {
    return await call(method, ofSite(route), body);
  } finally {
    dispatchEvent(new Event("acted"));
  }
}

export const download = (route, name) => save(ofSite(route), name);

export async function save(route, name) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await request("GET", route, undefined, (answer) => answer.blob()));
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** The address of a view. */
export const to = (view, parameters = {}) =>
  `#/${view}?${new URLSearchParams({ site: session.site, ...parameters })}`;
