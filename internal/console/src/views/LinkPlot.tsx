import { useRef } from "preact/hooks";
import type { Member } from "../types";

const sampleEveryMs = 500;
const samples = 60;
const width = 120;
const height = 30;

/** The top of the plot, for each of the two. */
const fullLoss = 0.5;
const fullDelayMs = 200;

interface Sample {
  at: number;
  link: Member["link"];
  /** In the worse direction. Undefined while no packet comes at all. */
  loss?: number;
  delayMs?: number;
}

function sampleOf(link: Member["link"], before: Sample | undefined): Sample {
  const expected = link.packets_expected - (before?.link.packets_expected ?? 0);
  const lost = link.packets_lost - (before?.link.packets_lost ?? 0);
  if (expected <= 0) return { at: performance.now(), link };
  return { at: performance.now(), link, loss: Math.max(lost / expected, link.downlink_loss ?? 0), delayMs: link.round_trip_ms };
}

/** The last half minute: loss as bars, the round trip as a line, and a gap in the packets as a hatched bar. */
export function LinkPlot({ link }: { link: Member["link"] }) {
  const history = useRef<Sample[]>([]).current;
  const before = history.at(-1);
  if (!before || (link !== before.link && performance.now() - before.at >= sampleEveryMs)) history.push(sampleOf(link, before));
  if (history.length > samples) history.shift();

  const step = width / samples;
  const x = (at: number) => width - (history.length - at) * step;
  const y = (share: number) => height - 6 - Math.min(share, 1) * (height - 7);
  const { loss, delayMs } = history.at(-1) ?? {};
  const words = loss === undefined ? [history.length > 1 ? "no packets" : "measuring…"] : [`loss ${Math.round(100 * loss)} %`, delayMs === undefined ? "delay unknown" : `delay ${Math.round(delayMs)} ms`];
  return (
    <div class="plot" title="The last 30 s. Bars: loss, up to 50 %. Line: round trip, up to 200 ms. Dashes: no packets.">
      <svg width={width} height={height} role="img" aria-label={words.join(", ")}>
        <path class="gap" d={history.map((sample, at) => (sample.loss === undefined && at > 0 ? `M${x(at)} 0V${height}` : "")).join("")} />
        <path class="arrived" d={history.map((sample, at) => (sample.loss === undefined ? "" : `M${x(at)} ${height}v-3`)).join("")} />
        <path class="loss" d={history.map((sample, at) => (sample.loss ? `M${x(at)} ${height}V${y(sample.loss / fullLoss)}` : "")).join("")} />
        <path class="delay" d={history.map(({ delayMs }, at) => (delayMs === undefined ? "" : `${history[at - 1]?.delayMs === undefined ? "M" : "L"}${x(at)} ${y(delayMs / fullDelayMs)}h0`)).join("")} />
      </svg>
      <small>
        {words[0]}
        <br />
        {words[1]}
      </small>
    </div>
  );
}
