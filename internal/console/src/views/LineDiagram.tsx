import { useSignal } from "@preact/signals";
import { useLayoutEffect, useRef } from "preact/hooks";
import { activeAlerts, areas, simulated, trains, users } from "../state";
import type { Area, Train } from "../types";
import { placeOf, titleOf } from "../words";

// In pixels.
const labelWidth = 92;
const laneHeight = 23;
const leastSectionWidth = 130;
const mostSections = 300;

/** A section with its place along the drawing: kilometres, or for one that is on no line, a box of its own. */
type Stretch = Area & { from: number; to: number };

function stretchesOf(sections: Area[]): Stretch[] {
  return sections.slice(0, mostSections).map((area, at) => ({ ...area, from: area.from_km ?? at, to: area.to_km ?? at + 1 }));
}

function spotOf({ location }: Train, line: string, stretches: Stretch[]): number | undefined {
  if (line && location.line === line) return location.km;
  const box = stretches.find(({ name }) => name === location.section);
  return box && (box.from + box.to) / 2;
}

function holdersOf(section: Area): string {
  const holder = (desk: string) => users.value?.find((user) => user.id === desk || user.functional_numbers.includes(desk))?.id ?? desk;
  return [...new Set(section.controllers.map(({ desk }) => holder(desk)))].join(", ");
}

function useWidth() {
  const frame = useRef<HTMLDivElement>(null);
  const width = useSignal(0);
  useLayoutEffect(() => {
    const observer = new ResizeObserver(([entry]) => (width.value = entry?.contentRect.width ?? 0));
    if (frame.current) observer.observe(frame.current);
    return () => observer.disconnect();
  }, []);
  return [frame, width.value] as const;
}

function Track({ line, stretches }: { line: string; stretches: Stretch[] }) {
  const [frame, room] = useWidth();
  const width = Math.max(room, stretches.length * leastSectionWidth);
  const first = Math.min(...stretches.map(({ from }) => from));
  const last = Math.max(...stretches.map(({ to }) => to));
  const x = (spot: number) => ((spot - first) / (last - first)) * width;
  const alerted = activeAlerts.value.flatMap((alert) => alert.areas);

  // Each label takes the lowest lane in which it has room.
  const laneEnds: number[] = [];
  const marks = (trains.value ?? [])
    .map((train) => ({ train, at: x(spotOf(train, line, stretches) ?? NaN) }))
    .filter(({ at }) => 0 <= at && at <= width)
    .sort((a, b) => a.at - b.at)
    .map((mark) => {
      const left = Math.min(Math.max(mark.at - labelWidth / 2, 0), width - labelWidth);
      const free = laneEnds.findIndex((end) => end <= left);
      const lane = free < 0 ? laneEnds.length : free;
      laneEnds[lane] = left + labelWidth + 4;
      return { ...mark, left, lane };
    })
    .sort((a, b) => a.train.name.localeCompare(b.train.name));

  return (
    <div class="track" ref={frame} tabIndex={width > room ? 0 : undefined}>
      <ul class="trains" aria-label="Trains" style={{ width: `${width}px`, height: `${Math.max(laneEnds.length, 2) * laneHeight + 8}px` }}>
        {marks.map(({ train, at, left, lane }) => {
          const { direction, speed_kmh, stale } = train.location;
          const moves = direction && speed_kmh !== 0;
          return (
            <li key={train.name} class={stale ? "stale" : ""} title={`${titleOf(train)}: ${placeOf(train.location)}`}>
              <i style={{ left: `${at}px`, height: `${lane * laneHeight + 8}px` }} />
              <span style={{ left: `${left}px`, bottom: `${lane * laneHeight + 8}px`, width: `${labelWidth}px` }}>
                {moves && direction === "down" && "◀ "}
                <bdi>{train.train ?? train.name}</bdi>
                {simulated.value?.[train.name] !== undefined && <small> sim</small>}
                {stale && <small> stale</small>}
                {moves && direction === "up" && " ▶"}
              </span>
            </li>
          );
        })}
      </ul>
      <ul class="sections" aria-label="Sections" style={{ width: `${width}px` }}>
        {stretches.map((section) => (
          <li key={section.name} class={alerted.includes(section.name) ? "alerted" : ""} style={{ left: `${x(section.from)}px`, width: `${x(section.to) - x(section.from)}px` }}>
            <strong>
              {section.name} {alerted.includes(section.name) && "– EMERGENCY"}
            </strong>{" "}
            <small>
              {line && `km ${section.from.toFixed(1)}–${section.to.toFixed(1)} · `}
              {holdersOf(section)}
            </small>
          </li>
        ))}
      </ul>
    </div>
  );
}

export function LineDiagram() {
  const sections = areas.value?.filter((area) => area.section) ?? [];
  const lines = [...new Set(sections.map((section) => section.line ?? ""))];
  const chosen = useSignal<string | undefined>(undefined);
  const line = chosen.value ?? lines[0] ?? "";
  return (
    <section class="panel diagram" aria-label="Line diagram">
      {lines.length > 1 && (
        <select aria-label="Line" value={line} onChange={(event) => (chosen.value = event.currentTarget.value)}>
          {lines.map((name) => (
            <option value={name} key={name}>
              {name || "on no line"}
            </option>
          ))}
        </select>
      )}
      {sections.length > 0 ? (
        <Track line={line} stretches={stretchesOf(sections.filter((section) => (section.line ?? "") === line))} />
      ) : (
        <p class="empty brief">{areas.value ? "The line diagram appears once the configuration has sections." : "Loading…"}</p>
      )}
    </section>
  );
}
