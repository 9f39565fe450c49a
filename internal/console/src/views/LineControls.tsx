import { request } from "../api";
import { microphoneState } from "../phone/microphone";
import { activeLine, answer, dial, hangUp, hold, lineIn, makeRoom, muted, pushing, releasing, silentLines } from "../phone/phone";
import { pushToTalk } from "../phone/talk";
import { login } from "../session";
import { shownCallIsFresh } from "../state";
import type { Call, Line } from "../types";
import { Action, Confirmed } from "./parts";

/** Gets this console into a call, by whichever way is open. */
export async function enter(call: Call) {
  const line = lineIn(call.id);
  if (line?.state === "incoming") return answer(line);
  if (call.kind === "conference") return dial(call.number);
  await makeRoom().catch((error) => call.kind === "emergency" || Promise.reject(error));
  await request("POST", `/calls/${call.id}/join`);
}

export function LineControls({ call }: { call: Call }) {
  const line = lineIn(call.id);
  if (!line || line.state === "incoming") {
    const elsewhere = call.members.some(({ name, guest }) => name === login.value?.name && !guest);
    if (!line && (!login.value?.has_phone || call.kind === "direct" || (elsewhere && call.kind !== "conference"))) return null;
    return (
      <Action class="solid" what="join the call" does={() => enter(call)}>
        {line ? "Answer" : "Join"}
      </Action>
    );
  }
  return (
    <>
      {line.state === "active" && (
        <Action class={line.held ? "solid" : ""} what={line.held ? "resume" : "hold"} does={() => hold(line, !line.held)}>
          {line.held ? "Resume" : "Hold"}
        </Action>
      )}
      {call.kind === "emergency" ? (
        <Confirmed question="Leave the emergency call? It ends when its last controller has left." yes="Leave the call" what="leave" does={() => hangUp(line)}>
          Leave…
        </Confirmed>
      ) : (
        <Action what="leave" does={() => hangUp(line)}>
          Leave
        </Action>
      )}
    </>
  );
}

/** Says whether the others hear us now, and what to do if not. */
function standing(line: Line, call: Call | undefined): [heard: boolean, words: string] {
  const me = call?.members.find(({ name, guest }) => name === login.value?.name && !guest);
  const queued = 1 + (call?.floor?.waiting.indexOf(me?.id ?? 0) ?? -1);
  if (microphoneState.value !== "on") return [false, "No microphone: you only listen"];
  if (line.state === "calling" || call?.ringing) return [false, "Ringing…"];
  if (silentLines.value.includes(line.id)) return [false, "No connection: you may not be heard"];
  if (!me || !shownCallIsFresh.value || line.id !== activeLine.value?.id) return [false, "Whether you are heard is unknown"];
  if (me?.floor && !me.floor.may_talk) return [false, "You may only listen"];
  if (queued) return [false, `Number ${queued} in the queue`];
  if ((muted.value || releasing.value) && !pushing.value) return [false, "Muted until you push"];
  if (!call?.floor) return [true, "Your microphone is open"];
  if (call.floor.talkers.includes(me?.id ?? 0)) return [true, `You have the floor${me?.floor?.time_left_s === undefined ? "" : `: ${Math.ceil(me.floor.time_left_s)} s left`}`];
  return [false, call.floor.by_voice ? "Speak, or push, to get the floor" : "Push to ask for the floor"];
}

export function TalkBar({ line, call }: { line: Line | undefined; call: Call | undefined }) {
  if (!line || line.state === "incoming" || line.held) return null;
  const [heard, words] = standing(line, call);
  const byEnter = (event: KeyboardEvent) => event.key === "Enter" && pushToTalk(event.type === "keydown");
  return (
    <div class="talkbar">
      <button
        type="button"
        class={`talk ${heard ? "heard" : ""}`}
        aria-pressed={pushing.value}
        onPointerDown={(event) => (event.currentTarget.setPointerCapture(event.pointerId), pushToTalk(true))}
        onLostPointerCapture={() => pushToTalk(false)}
        onKeyDown={byEnter}
        onKeyUp={byEnter}
        onBlur={() => pushToTalk(false)}
        onContextMenu={(event) => event.preventDefault()}
      >
        <strong>
          Push to talk <kbd class="wide">Space</kbd>
        </strong>
        <span role="status">{words}</span>
      </button>
      <button type="button" aria-pressed={muted.value} onClick={() => (muted.value = !muted.value)}>
        {muted.value ? "Unmute" : "Mute"}
      </button>
    </div>
  );
}
