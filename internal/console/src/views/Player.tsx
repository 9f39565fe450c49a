import { useSignal, type Signal } from "@preact/signals";
import { useEffect, useMemo, useRef } from "preact/hooks";
import { fetchOk, url } from "../api";
import { attempt } from "../notices";
import { lanesOf } from "../timeline";
import type { JournalEntry, Recording } from "../types";
import { causeInWords, duration, kinds } from "../words";

const mostLanes = 24;
const mostEvents = 500;

/** The lanes show these, or they are too many to read. */
const unlisted = /^(member\.(speaking|quiet)|position\.|recording\.(started|ended)|avc\.(link_changed|supervised)|floor\.moved)/;

async function journalOf(id: string): Promise<JournalEntry[]> {
  const text = await (await fetchOk("GET", `/recordings/${id}/journal`)).text();
  // The last line of one that is running may be half written.
  return text.split("\n").slice(0, -1).map((line) => JSON.parse(line));
}

function Playhead({ position, end }: { position: Signal<number>; end: number }) {
  return <i class="playhead" style={{ left: `${Math.min((100 * position.value) / end, 100)}%` }} />;
}

export function Player({ recording }: { recording: Recording }) {
  const audio = useRef<HTMLAudioElement>(null);
  const journal = useSignal<JournalEntry[] | undefined>(undefined);
  const position = useSignal(0);
  const audioMs = useSignal(0);
  const broken = useSignal(false);
  useEffect(() => void attempt("read the journal", async () => (journal.value = await journalOf(recording.id))), []);
  const end = Math.max(audioMs.value, journal.value?.at(-1)?.at_ms ?? 0, 1);
  const lanes = useMemo(() => lanesOf(journal.value ?? [], end), [journal.value, end]);
  const events = journal.value?.filter(({ kind }) => !unlisted.test(kind)) ?? [];
  const seek = (ms: number) => audio.current && (audio.current.currentTime = ms / 1000);
  const seekByPointer = (event: MouseEvent) => {
    const { left, width } = (event.currentTarget as Element).getBoundingClientRect();
    seek(((event.clientX - left) / width) * end);
  };
  return (
    <section class="panel player" aria-label="Playback">
      <div class="row wrap padded">
        <h2 class="title grow">
          {kinds[recording.kind]} {recording.number}, {new Date(recording.started).toLocaleString(undefined, { hour12: false })}
        </h2>
        {recording.state !== "running" && (
          <a class="button" href={url(`/recordings/${recording.id}/export`)} download>
            Export with checksums
          </a>
        )}
        {recording.kind !== "alert" && (
          <audio
            ref={audio}
            controls
            src={url(`/recordings/${recording.id}/audio`)}
            onTimeUpdate={(event) => (position.value = 1000 * event.currentTarget.currentTime)}
            onDurationChange={({ currentTarget: { duration } }) => (audioMs.value = isFinite(duration) ? 1000 * duration : 0)}
            onError={() => (broken.value = true)}
          />
        )}
        {broken.value && <p class="problem">This recording has no audio that can be played. Its journal is below.</p>}
      </div>
      {lanes.length > 0 && (
        <div class="timeline padded">
          {lanes.slice(0, mostLanes).map(({ name, spans }) => (
            <>
              <bdi>{name}</bdi>
              <div class="lane" onClick={seekByPointer}>
                {spans.map(({ look, from, to }) => (
                  <span class={look} title={`${look} from ${duration(from)} to ${duration(to)}`} style={{ left: `${(100 * from) / end}%`, width: `${(100 * (to - from)) / end}%` }} />
                ))}
                <Playhead position={position} end={end} />
              </div>
            </>
          ))}
          <small>{lanes.length > mostLanes && `and ${lanes.length - mostLanes} more`}</small>
          <small class="row wrap legend">
            {Object.entries({ present: "in the call", floor: "has the floor", speech: "speaks", assured: "assured", broken: "link broken" }).map(([look, words]) => (
              <span class="row" key={look}>
                <span class="lane">
                  <span class={look} />
                </span>
                {words}
              </span>
            ))}
            <span class="grow" />
            {duration(end)}
          </small>
        </div>
      )}
      <ol class="journal" aria-label="Journal">
        {events.slice(0, mostEvents).map((event) => (
          <li class={event.fault ? "fault" : ""}>
            <button type="button" class="entry" onClick={() => seek(event.at_ms)}>
              <time>{duration(event.at_ms)}</time>
              <strong>{event.kind.replace("avc", "AVC").replace(/[._]/g, " ")}</strong>
              <bdi>{[event.name, causeInWords(event.cause), event.text].filter(Boolean).join(": ")}</bdi>
            </button>
          </li>
        ))}
        {events.length > mostEvents && <li class="empty brief">The export has the other {events.length - mostEvents} events.</li>}
        {!journal.value && <li class="empty brief">Loading the journal…</li>}
      </ol>
    </section>
  );
}
