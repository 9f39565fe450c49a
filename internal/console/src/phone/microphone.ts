import { signal } from "@preact/signals";

export type MicrophoneState = "unknown" | "unasked" | "on" | "denied" | "missing" | "insecure";

export const microphoneState = signal<MicrophoneState>("unknown");
export let microphone: MediaStreamTrack | undefined;

let opening: Promise<void> | undefined;

export function openMicrophone(): Promise<void> {
  if (microphone || microphoneState.value === "insecure") return Promise.resolve();
  return (opening ??= ask().finally(() => (opening = undefined)));
}

async function ask() {
  try {
    [microphone] = (await navigator.mediaDevices.getUserMedia({ audio: { channelCount: 1, echoCancellation: true } })).getAudioTracks();
    microphone?.addEventListener("ended", () => {
      microphone = undefined;
      microphoneState.value = "missing";
    });
    microphoneState.value = "on";
  } catch (error) {
    microphoneState.value = error instanceof DOMException && error.name === "NotAllowedError" ? "denied" : "missing";
  }
}

/** Finds out where we stand without asking the user, and opens a microphone that is allowed, so that an emergency need not wait for it. */
export async function prepareMicrophone() {
  if (!navigator.mediaDevices) {
    microphoneState.value = "insecure";
    return;
  }
  navigator.mediaDevices.addEventListener("devicechange", () => microphoneState.value === "missing" && openMicrophone());
  const permission = await navigator.permissions.query({ name: "microphone" }).catch(() => undefined);
  const follow = () => {
    if (permission?.state === "granted") void openMicrophone();
    else if (!microphone) microphoneState.value = permission?.state === "denied" ? "denied" : "unasked";
  };
  permission?.addEventListener("change", follow);
  follow();
}
