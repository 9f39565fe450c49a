import { lineIn } from "../phone/phone";
import { login } from "../session";
import { calls, listIsFresh, selectedCall } from "../state";
import type { Call } from "../types";
import { assuranceOf, callTitle, count, kinds, placeOf } from "../words";
import { enter } from "./LineControls";
import { Action, Badge, Since } from "./parts";

const mostListed = 200;

const wantsMe = (call: Call) => call.called.some(({ name, state }) => name === login.value?.name && (state === "waiting" || state === "calling"));

function Entry({ call, queued }: { call: Call; queued?: boolean }) {
  const line = lineIn(call.id);
  const place = placeOf(call.members.find(({ name }) => name === call.driver)?.location);
  return (
    <li class={call.kind}>
      <button type="button" class="entry" aria-current={selectedCall.value === call.id} onClick={() => (selectedCall.value = call.id)}>
        <span class="row">
          <span class={`priority p${call.priority}`} title={`priority ${call.priority}; 0 is the highest`}>
            P{call.priority}
          </span>
          <bdi class="name grow">{callTitle(call)}</bdi>
        </span>
        <small class="row wrap">
          <Since time={call.started} />
          <span>{place || (call.kind === "conference" ? count(call.members.length, "member") : kinds[call.kind])}</span>
          {call.ringing && !queued && <Badge is={["warn", "ringing"]} />}
          {call.avc && <Badge is={assuranceOf(call, listIsFresh.value)} />}
          {!!call.floor?.waiting.length && <Badge is={["warn", `${call.floor.waiting.length} asking`]} />}
          {line && line.state !== "incoming" && <Badge is={line.held ? ["warn", "you hold"] : ["live", "you are in"]} />}
        </small>
      </button>
      {queued && login.value?.has_phone && (
        <Action class="solid" what={`answer ${callTitle(call)}`} does={() => enter(call)}>
          Answer
        </Action>
      )}
    </li>
  );
}

export function CallList() {
  const all = calls.value ?? [];
  const queue = all.filter(wantsMe);
  const others = all.filter((call) => !wantsMe(call));
  const listed = others.filter((call, at) => at < mostListed || lineIn(call.id));
  return (
    <section class="panel calls" aria-label="Calls">
      <h2>Waiting for you</h2>
      <ul>
        {queue.map((call) => (
          <Entry call={call} queued key={call.id} />
        ))}
      </ul>
      {queue.length === 0 && <p class="empty brief">Nobody is waiting.</p>}
      <h2>Calls, by priority</h2>
      <ul>
        {listed.map((call) => (
          <Entry call={call} key={call.id} />
        ))}
      </ul>
      {others.length === 0 && <p class="empty brief">{calls.value ? "No calls." : "Loading…"}</p>}
      {others.length > listed.length && <p class="empty brief">And {others.length - listed.length} more of lower priority.</p>}
    </section>
  );
}
