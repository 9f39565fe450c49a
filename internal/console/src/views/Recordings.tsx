import { useSignal } from "@preact/signals";
import { useEffect } from "preact/hooks";
import { get } from "../api";
import { attempt } from "../notices";
import type { Recording } from "../types";
import { duration, kinds, type Mood } from "../words";
import { Badge } from "./parts";
import { Player } from "./Player";

const pageSize = 50;

const flaws: Partial<Record<Recording["state"], [Mood, string]>> = {
  running: ["live", "running"],
  incomplete: ["bad", "has gaps"],
  interrupted: ["warn", "cut short"],
};

function queryOf(form: HTMLFormElement) {
  const query = new URLSearchParams();
  for (const [name, value] of new FormData(form)) {
    const text = String(value).trim();
    if (text) query.set(name, name === "from" || name === "to" ? new Date(text).toISOString() : text);
  }
  return query.toString();
}

export function Recordings() {
  const query = useSignal("");
  const more = useSignal(false);
  const failed = useSignal(false);
  const found = useSignal<Recording[] | undefined>(undefined);
  const chosen = useSignal<Recording | undefined>(undefined);
  const search = async (earlier: Recording[]) => {
    failed.value = !(await attempt("search", async () => {
      const page = await get<Recording[]>(`/recordings?limit=${pageSize}&before=${earlier.at(-1)?.id ?? ""}&${query.value}`);
      found.value = [...earlier, ...page];
      more.value = page.length === pageSize;
    }));
  };
  useEffect(() => void search([]), []);
  const submit = (event: SubmitEvent) => {
    event.preventDefault();
    query.value = queryOf(event.target as HTMLFormElement);
    void search([]);
  };
  return (
    <main class="recordings">
      <form class="panel padded row wrap bottom search" onSubmit={submit}>
        <label>
          From <input type="datetime-local" name="from" />
        </label>
        <label>
          To <input type="datetime-local" name="to" />
        </label>
        <label>
          User or number <input name="user" size={14} />
        </label>
        <label>
          Train <input name="train" size={8} inputMode="numeric" />
        </label>
        <label>
          Kind
          <select name="kind">
            <option value="">Any</option>
            {Object.entries(kinds).map(([kind, words]) => kind !== "direct" && <option value={kind}>{words}</option>)}
          </select>
        </label>
        <button class="solid">Search</button>
        <a href={`/api/v1/recordings?format=csv&limit=500&${query.value}`} download="recordings.csv">
          Save as CSV
        </a>
        <small>Every search and playback is journalled.</small>
      </form>
      <section class="panel calls" aria-label="Recordings">
        <h2>Recordings, the newest first</h2>
        <ul>
          {found.value?.map((recording) => {
            const flaw = flaws[recording.state];
            return (
              <li key={recording.id}>
                <button type="button" class="entry" aria-current={chosen.value?.id === recording.id} onClick={() => (chosen.value = recording)}>
                  <span class="row">
                    <span class="name grow">
                      {kinds[recording.kind]} {recording.number}
                    </span>
                    {flaw && <Badge is={flaw} />}
                    {recording.ended && duration(Date.parse(recording.ended) - Date.parse(recording.started))}
                  </span>
                  <small>
                    {new Date(recording.started).toLocaleString(undefined, { hour12: false })} · <bdi>{[...new Set(recording.parties.map(({ name }) => name))].slice(0, 6).join(", ")}</bdi>
                  </small>
                </button>
              </li>
            );
          })}
        </ul>
        {!found.value?.length && (
          <p class="empty">{failed.value ? "The search failed. Try it again." : found.value ? "Nothing was found. Widen the search; only rooms that are set to record leave a recording." : "Loading…"}</p>
        )}
        {more.value && (
          <div class="padded">
            <button type="button" onClick={() => search(found.value ?? [])}>
              Show older
            </button>
          </div>
        )}
      </section>
      {chosen.value ? (
        <Player recording={chosen.value} key={chosen.value.id} />
      ) : (
        <section class="panel">
          <p class="empty">Choose a recording to play it along its time line.</p>
        </section>
      )}
    </main>
  );
}
