import type { Problem } from "./types";

/** A refusal, or with status 0 a bridge that did not answer. */
export class ApiError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

const patienceMs = 5000;
const uploadPatienceMs = 300_000;

export const url = (path: string) => `api/v1${path}`;

export async function fetchOk(method: string, path: string, body?: unknown, headers: Record<string, string> = {}): Promise<Response> {
  const isFile = body instanceof Blob;
  let response: Response;
  try {
    response = await fetch(url(path), {
      method,
      headers: { "Content-Type": isFile ? "application/octet-stream" : "application/json", ...headers },
      body: isFile ? body : JSON.stringify(body),
      signal: AbortSignal.timeout(isFile ? uploadPatienceMs : patienceMs),
    });
  } catch {
    throw new ApiError(0, "the bridge does not answer");
  }
  if (response.ok) return response;
  const problem: Problem = await response.json().catch(() => ({}));
  throw new ApiError(response.status, problem.errors?.[0]?.message ?? problem.detail ?? response.statusText);
}

export async function request<T = void>(method: string, path: string, body?: unknown, headers?: Record<string, string>): Promise<T> {
  const text = await (await fetchOk(method, path, body, headers)).text();
  return text ? JSON.parse(text) : (undefined as T);
}

export const get = <T>(path: string) => request<T>("GET", path);

export const statusOf = (error: unknown) => (error instanceof ApiError ? error.status : 0);

export const sleep = (ms: number) => new Promise<void>((wake) => setTimeout(wake, ms));
