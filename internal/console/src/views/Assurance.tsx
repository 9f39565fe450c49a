import { login, seesAll } from "../session";
import { shownCallIsFresh } from "../state";
import type { Call, Command } from "../types";
import { assuranceOf, causeInWords, titleOf } from "../words";
import { command } from "./Members";
import { Action, Badge } from "./parts";

function explain(call: Call, avc: NonNullable<Call["avc"]>): string {
  if (!shownCallIsFresh.value) return "There is no fresh word from the bridge.";
  const faults = call.members.flatMap((member) => {
    const bad = member.avc?.supervised && [member.avc.uplink, member.avc.downlink].find(({ state }) => state === "bad");
    return bad ? [`${titleOf(member)}: ${causeInWords(bad.cause)}.`] : [];
  });
  const owing = call.members.filter((member) => member.avc?.owes_acknowledgement).map(({ name }) => name);
  if (avc.warning) return [...faults, `Not yet acknowledged by ${owing.join(", ")}.`].join(" ");
  if (avc.state === "broken") return faults.join(" ") || "Waiting until every link has proved good.";
  if (avc.state === "off") return "No link is supervised.";
  const left = call.members.filter((member) => !member.avc?.supervised).map(({ name }) => name);
  if (left.length > 0) return `Not supervised: ${left.join(", ")}.`;
  return avc.mode === "positive" ? "The tone sounds while every link is good." : "A warning sounds if a link breaks.";
}

export function Assurance({ call }: { call: Call }) {
  const { avc } = call;
  if (!avc) return null;
  const state = assuranceOf(call, shownCallIsFresh.value);
  const me = call.members.find(({ name, guest }) => name === login.value?.name && !guest);
  const button = (action: Command["action"], text: string, look?: string) => (
    <Action class={look} what={text.toLowerCase()} does={() => command(call, action)}>
      {text}
    </Action>
  );
  return (
    <div class={`strip row wrap assurance ${state[0]}`}>
      <span role="status">
        <Badge is={state} />
      </span>
      <bdi class="grow">{explain(call, avc)}</bdi>
      {me?.avc?.owes_acknowledgement ? button("acknowledge", "Acknowledge", "danger solid") : me && avc.state !== "off" && button("acknowledge", "Confirm")}
      {avc.state === "off" && button("start_avc", "Start AVC")}
      {avc.state !== "off" && call.members.some((member) => !member.avc?.supervised) && button("extend_avc", "Extend AVC")}
      {avc.state !== "off" && (me || seesAll.value) && button("stop_avc", "Stop AVC")}
    </div>
  );
}
