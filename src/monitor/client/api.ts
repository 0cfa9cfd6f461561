import { stored } from "./stored.js";

export type ApiResponse<Data> =
  | { readonly kind: "data"; readonly data: Data }
  | { readonly kind: "missing" | "refused" | "unreachable" }
  | { readonly kind: "failed"; readonly error: string };

/** Not a cookie, which the browser would also send to every other port of the host. */
export const token = stored("sessionStorage", "millrace.token");

/**
 * Reads the token from the URL's fragment, which the browser never sends, and removes it from the address bar at once.
 */
export function adoptTokenFromLink(): void {
  const given = new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B")).get("token");
  if (given === null) return;
  token.value = given;
  history.replaceState(null, "", "#/");
}

export async function fetchApi<Data>(path: string, signal: AbortSignal | null = null): Promise<ApiResponse<Data>> {
  const headers: HeadersInit = token.value ? { authorization: `Bearer ${token.value.replace(/[^!-~]/g, "")}` } : {};
  try {
    // Relative, so that a proxy may serve the console under any path.
    const response = await fetch(`api/v1${path}`, { headers, signal });
    if (response.ok) return { kind: "data", data: (await response.json()) as Data };
    if (response.status === 401 || response.status === 404)
      return { kind: response.status === 401 ? "refused" : "missing" };
    return { kind: "failed", error: ((await response.json()) as { error: string }).error };
  } catch {
    return { kind: "unreachable" };
  }
}
