import type { ComponentChildren } from "preact";
import { dismiss, notices } from "../notices";
import { microphoneState, openMicrophone, type MicrophoneState } from "../phone/microphone";
import { answer, hangUp, ringingLines, silentLines } from "../phone/phone";
import { rejoining } from "../phone/rejoin";
import { soundBlocked } from "../phone/sounds";
import { localWarning } from "../phone/watchdog";
import { sessionEnded } from "../session";
import { activeAlerts, alarms, selectedAlert, shownAlert, trunks } from "../state";
import { connected } from "../stream";
import { capital } from "../words";
import { Action } from "./parts";

const microphoneAdvice: Partial<Record<MicrophoneState, string>> = {
  unasked: "Allow the microphone, so that you are heard in calls.",
  denied: "The microphone is blocked, so you can only listen. Allow it in this site's settings, beside the address bar.",
  missing: "No microphone works, so you can only listen. Plug one in, or close the program that is using it.",
  insecure: "Browsers give a microphone only to HTTPS or localhost, so you can only listen. Ask the operator to turn on listen.https.",
};

function Banner({ mood, children }: { mood: "bad" | "warn" | "live" | "alarm"; children: ComponentChildren }) {
  return (
    <div class={`banner ${mood}`} role={mood === "warn" ? "status" : "alert"}>
      {children}
    </div>
  );
}

export function Banners() {
  const advice = microphoneAdvice[microphoneState.value];
  return (
    <div class="banners">
      {localWarning.value && (
        <Banner mood="alarm">
          <strong>AVC warning: this console lost the bridge during an assured call.</strong>
          <button type="button" onClick={() => (localWarning.value = false)}>
            Acknowledge
          </button>
        </Banner>
      )}
      {activeAlerts.value.map(
        (alert) =>
          alert !== shownAlert.value && (
            <Banner mood="alarm" key={alert.id}>
              <strong>Railway emergency: {alert.areas.join(", ") || "place unknown"}</strong>
              <button type="button" onClick={() => (selectedAlert.value = alert.id)}>
                Show
              </button>
            </Banner>
          ),
      )}
      {sessionEnded.value && (
        <Banner mood="bad">
          <span>Your login has ended. This call's audio goes on, but you cannot be called, and no button works.</span>
          <button type="button" onClick={() => location.reload()}>
            Log in again
          </button>
        </Banner>
      )}
      {connected.value === false && !sessionEnded.value && <Banner mood="bad">The bridge is out of reach. What you see is old, and you cannot be called. Trying again; use another phone if this lasts.</Banner>}
      {connected.value && silentLines.value.length > 0 && <Banner mood="bad">No audio arrives from the bridge. Connecting again; if this lasts, a firewall may be blocking its UDP port.</Banner>}
      {rejoining.value !== undefined && (
        <Banner mood="warn">
          <span>Your call to {rejoining} broke off. Joining it again…</span>
          <button type="button" onClick={() => (rejoining.value = undefined)}>
            Give up
          </button>
        </Banner>
      )}
      {ringingLines.value.map((line) => (
        <Banner mood="live" key={line.id}>
          <span>
            Incoming call: <bdi class="name">{capital(line.peer_name ?? "")}</bdi>
          </span>
          <Action class="solid" what="answer" does={() => answer(line)}>
            Answer
          </Action>
          <Action what="decline" does={() => hangUp(line)}>
            Decline
          </Action>
        </Banner>
      ))}
      {soundBlocked.value && <Banner mood="warn">The browser keeps this page silent, warnings too. Click anywhere to turn the sound on.</Banner>}
      {advice && (
        <Banner mood="warn">
          <span>{advice}</span>
          {microphoneState.value !== "insecure" && (
            <Action what="open the microphone" does={openMicrophone}>
              {microphoneState.value === "unasked" ? "Allow" : "Try again"}
            </Action>
          )}
        </Banner>
      )}
      {alarms.value?.map(({ name, cause }) => (
        <Banner mood="bad" key={name}>
          Alarm: {cause}. Calls go on; tell the bridge's operator.
        </Banner>
      ))}
      {trunks.value?.map(
        ({ name, state }) =>
          state === "down" && (
            <Banner mood="bad" key={name}>
              Trunk {name} is down. Nobody beyond it can be called; tell the bridge's operator.
            </Banner>
          ),
      )}
    </div>
  );
}

export function Notices() {
  return (
    <div class="notices" aria-live="polite">
      {notices.value.map((notice) => (
        <div class={`notice ${notice.bad ? "bad" : ""}`} key={notice.text}>
          <span>{notice.text}</span>
          <button type="button" aria-label="Dismiss" onClick={() => dismiss(notice)}>
            ✕
          </button>
        </div>
      ))}
    </div>
  );
}
