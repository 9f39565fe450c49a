import { signal } from "@preact/signals";
import type { ToneStep } from "../types";

/** Browsers play nothing until the user has touched the page. */
export const soundBlocked = signal(false);

const level = 0.18; // −15 dBFS, as the bridge's own tones
const rampSeconds = 0.005;

let context: AudioContext | undefined;

export function prepareSound() {
  const audio = (context = new AudioContext());
  const note = () => (soundBlocked.value = audio.state !== "running");
  audio.addEventListener("statechange", note);
  setTimeout(note, 500);
  for (const gesture of ["pointerdown", "keydown"]) {
    addEventListener(gesture, () => {
      void audio.resume();
      for (const element of document.querySelectorAll<HTMLAudioElement>("audio.line")) void element.play().catch(() => {});
    });
  }
}

function render(audio: AudioContext, steps: ToneStep[]) {
  const rate = audio.sampleRate;
  const samples = steps.flatMap(({ hz, seconds }) =>
    Array.from({ length: seconds * rate }, (_, i) => {
      const time = i / rate;
      return level * Math.min(1, time / rampSeconds, (seconds - time) / rampSeconds) * Math.sin(2 * Math.PI * hz * time);
    }),
  );
  const buffer = audio.createBuffer(1, samples.length, rate);
  buffer.getChannelData(0).set(samples);
  return buffer;
}

/** Plays a tone again and again, until the returned function is called. */
export function loop(steps: ToneStep[]): () => void {
  if (!context) return () => {};
  const source = new AudioBufferSourceNode(context, { buffer: render(context, steps), loop: true });
  source.connect(context.destination);
  source.start();
  return () => source.stop();
}

export const ringing: ToneStep[] = [
  { hz: 520, seconds: 0.25 },
  { hz: 0, seconds: 0.12 },
  { hz: 520, seconds: 0.25 },
  { hz: 0, seconds: 2.4 },
];

export const attention: ToneStep[] = [
  { hz: 1800, seconds: 0.12 },
  { hz: 2100, seconds: 0.12 },
  { hz: 2400, seconds: 0.16 },
  { hz: 0, seconds: 1.1 },
];
