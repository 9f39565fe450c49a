import { request } from "../api";
import { login } from "../session";
import { shownCallIsFresh, simulated } from "../state";
import type { Call, Command, Direction, Member } from "../types";
import { basisOf, detectionOf, placeOf, reachInWords, verdictOf, type Mood } from "../words";
import { LinkPlot } from "./LinkPlot";
import { Action, Badge, Who } from "./parts";

const mostListed = 60;

export const command = (call: Call, action: Command["action"], more: Omit<Command, "action"> = {}) =>
  request("POST", `/calls/${call.id}/commands`, { action, ...more });

function standingOf({ floor }: Call, member: Member): [Mood, string] {
  const queued = 1 + (floor?.waiting.indexOf(member.id) ?? -1);
  const left = member.floor?.time_left_s;
  if (member.held) return ["warn", "on hold"];
  if (floor?.talkers.includes(member.id)) return ["live", (member.speaking ? "speaking" : "has the floor") + (left === undefined ? "" : `, ${Math.ceil(left)} s left`)];
  if (queued) return ["warn", `asks, number ${queued}`];
  if (member.floor && !member.floor.may_talk) return ["quiet", "may not talk"];
  return member.speaking ? ["live", "speaking"] : ["quiet", "listening"];
}

function Health({ label, direction }: { label: string; direction: Direction }) {
  return (
    <div class="health" title={detectionOf(direction)}>
      <small>{label}</small> <Badge is={shownCallIsFresh.value ? verdictOf(direction) : ["warn", "unknown"]} /> <small>{basisOf(direction)}</small>
    </div>
  );
}

function Actions({ call, member }: { call: Call; member: Member }) {
  const act = (action: Command["action"], text: string, look?: string) => (
    <Action class={look} what={`${text.toLowerCase()}${text.includes(" ") ? " for" : ""} ${member.name}`} does={() => command(call, action, { member: member.id })}>
      {text}
    </Action>
  );
  const cut = member.guest ? undefined : simulated.value?.[member.name];
  return (
    <div class="row wrap actions small">
      {call.floor?.waiting.includes(member.id) && [act("grant", "Grant", "solid"), act("reject", "Reject")]}
      {call.floor?.talkers.includes(member.id) && act("revoke", "Revoke")}
      {member.floor && (member.floor.may_talk ? act("deselect", "Forbid talk") : act("select", "Allow talk"))}
      {cut !== undefined && (
        <Action class="dashed" what={`${cut ? "mend" : "cut"} the link of ${member.name}`} does={() => request("PUT", `/simulation/${member.name}`, { cut: !cut }).then(() => simulated.refresh())}>
          {cut ? "Mend link" : "Cut link"}
        </Action>
      )}
      {(member.guest || member.name !== login.value?.name) && (
        <Action what={`remove ${member.name}`} does={() => request("DELETE", `/calls/${call.id}/members/${member.id}`)}>
          Remove
        </Action>
      )}
    </div>
  );
}

/** A large call shows first those who need attention. A small one keeps its order, so that no button moves under the hand. */
function listed(call: Call): Member[] {
  if (call.members.length <= mostListed) return call.members;
  const notable = (member: Member) => standingOf(call, member)[0] !== "quiet" || member.avc?.uplink.state === "bad" || member.avc?.downlink.state === "bad";
  return [...call.members.filter(notable), ...call.members.filter((member) => !notable(member))].slice(0, mostListed);
}

export function Members({ call }: { call: Call }) {
  const noteOf = (member: Member) => [member.guest && "guest", member.trunk && `trunk ${member.trunk}`, placeOf(member.location)].filter(Boolean).join(" · ");
  return (
    <ul class="members" aria-label="Members">
      {listed(call).map((member) => (
        <li key={member.id} class={member.speaking ? "speaks" : ""}>
          <Who who={member} note={noteOf(member)} />
          <div>
            <Badge is={standingOf(call, member)} />
          </div>
          <LinkPlot link={member.link} />
          {member.avc && (
            <div class="link">
              <Health label="Uplink" direction={member.avc.uplink} />
              <Health label="Downlink" direction={member.avc.downlink} />
            </div>
          )}
          <Actions call={call} member={member} />
        </li>
      ))}
      {call.members.length > mostListed && <li class="empty brief">And {call.members.length - mostListed} more who are listening.</li>}
      {call.called.slice(0, mostListed).map((called) => (
        <li key={called.name}>
          <Who who={called} />
          <div>
            <Badge is={reachInWords[called.state]} />
          </div>
          <small>
            {called.cause}
            {called.place_in_queue && `; number ${called.place_in_queue} in the queue`}
          </small>
        </li>
      ))}
    </ul>
  );
}
