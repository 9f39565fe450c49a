import { useSignal } from "@preact/signals";
import { request } from "../api";
import { attempt, notify } from "../notices";
import { lineIn, press } from "../phone/phone";
import { selectedAlert, shownCallIsFresh } from "../state";
import type { Call } from "../types";
import { callTitle, count, kinds, titleOf } from "../words";
import { Assurance } from "./Assurance";
import { LineControls, TalkBar } from "./LineControls";
import { command, Members } from "./Members";
import { Confirmed, Since } from "./parts";

export function SpeakingNow({ call }: { call: Call }) {
  const speakers = call.members.filter((member) => member.speaking);
  return (
    <span class="speaking-now">
      Speaking: <bdi class="name">{!shownCallIsFresh.value ? "unknown" : speakers.map(titleOf).join("; ") || "nobody"}</bdi>
    </span>
  );
}

function Limit({ call, floor }: { call: Call; floor: NonNullable<Call["floor"]> }) {
  const choices = [...new Set([1, 2, 3, 4, 5, floor.limit || 1])].sort((a, b) => a - b);
  const change = async ({ currentTarget: list }: { currentTarget: HTMLSelectElement }) => {
    if (!(await attempt("change the limit", () => command(call, "set_limit", { value: Number(list.value) })))) list.value = String(floor.limit);
  };
  return (
    <label class="inline">
      {floor.moderated ? "Moderated; talkers" : floor.by_voice ? "By voice; talkers" : "On request; talkers"} at once
      <select value={floor.limit} onChange={change}>
        {choices.map((limit) => (
          <option value={limit} key={limit}>
            {limit}
          </option>
        ))}
        <option value={0}>any</option>
      </select>
    </label>
  );
}

/** One field with one button, which is emptied once its action has worked. */
function Entry({ label, button, list, does }: { label: string; button: string; list?: string; does: (text: string) => Promise<unknown> }) {
  const text = useSignal("");
  const submit = async (event: SubmitEvent) => {
    event.preventDefault();
    if (await attempt(label.toLowerCase(), () => does(text.value.trim()))) text.value = "";
  };
  return (
    <form class="row" onSubmit={submit}>
      <input aria-label={label} placeholder={label} list={list} required value={text} onInput={(event) => (text.value = event.currentTarget.value)} />
      <button>{button}</button>
    </form>
  );
}

export function CallPanel({ call }: { call: Call }) {
  const line = lineIn(call.id);
  const add = (number: string) => request("POST", `/calls/${call.id}/members`, { number }).then(() => notify(`Calling ${number} into the call.`));
  return (
    <section class={`panel call ${shownCallIsFresh.value ? "" : "old"}`} aria-label="The chosen call">
      <div class="row wrap padded">
        <div class="grow">
          <h2 class="title">
            <bdi>{callTitle(call)}</bdi>
          </h2>
          <small>
            {kinds[call.kind]} · priority {call.priority} · {count(call.members.length, "member")} · <Since time={call.started} />
            {call.recording && " · recorded"}
          </small>
        </div>
        {call.alert && (
          <button type="button" onClick={() => (selectedAlert.value = call.alert)}>
            Show the alert
          </button>
        )}
        <LineControls call={call} />
        <Confirmed class="danger" question="End this call for everybody?" yes="End the call" what="end the call" does={() => request("DELETE", `/calls/${call.id}`)}>
          End for all
        </Confirmed>
      </div>
      <Assurance call={call} />
      <div class="strip row wrap">
        <SpeakingNow call={call} />
        {call.floor ? <Limit call={call} floor={call.floor} /> : <small>Everyone is heard</small>}
      </div>
      <Members call={call} />
      <div class="strip row wrap">
        <Entry label="Add a member" button="Call in" list="directory" does={add} />
        {line?.state === "active" && line.dialled && call.kind === "direct" && <Entry label="Send keys" button="Send" does={(keys) => press(line, keys)} />}
      </div>
      <TalkBar line={line} call={call} />
    </section>
  );
}
