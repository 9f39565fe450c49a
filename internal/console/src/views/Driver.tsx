import { useSignal } from "@preact/signals";
import { useEffect } from "preact/hooks";
import { attempt } from "../notices";
import { activeLine, dial, dialNow, hangUp, hold, lines } from "../phone/phone";
import { login } from "../session";
import { controllers, rooms, selectedCall, shownCall, trains } from "../state";
import type { Line, Room } from "../types";
import { capital, placeOf } from "../words";
import { Assurance } from "./Assurance";
import { SpeakingNow } from "./CallPanel";
import { TalkBar } from "./LineControls";
import { Action, Confirmed, Since, Who } from "./parts";

/** A number of a room's pattern: 12XX is dialled as 1200. */
const numberOf = (room: Room) => room.number.replace(/-\d+$|\*$/, "").replaceAll("X", "0");

function Current({ line }: { line: Line }) {
  const call = shownCall.value?.id === line.call ? shownCall.value : undefined;
  const waits = call?.ringing && call.called.find(({ state }) => state === "waiting");
  return (
    <section class="panel" aria-label="Your call">
      <div class="row padded">
        <div class="grow">
          <h2 class="title">
            <bdi>{capital(line.peer_name ?? line.peer_number ?? "")}</bdi>
          </h2>
          <small>{line.held ? "On hold" : waits ? `The controller is busy. You are number ${waits.place_in_queue} in the queue.` : call && <Since time={call.started} />}</small>
        </div>
        {line.held && (
          <Action what="resume" does={() => hold(line, false)}>
            Resume
          </Action>
        )}
        <Action class="danger" what="hang up" does={() => hangUp(line)}>
          Hang up
        </Action>
      </div>
      {call && <Assurance call={call} />}
      {call && (
        <div class="strip">
          <SpeakingNow call={call} />
        </div>
      )}
      <TalkBar line={line} call={call} />
    </section>
  );
}

export function Driver() {
  const number = useSignal("");
  const inCall = activeLine.value?.call;
  useEffect(() => void (selectedCall.value = inCall), [inCall]);
  const toController = rooms.value?.find(({ kind }) => kind === "driver_to_controller");
  const emergency = rooms.value?.find(({ kind }) => kind === "emergency");
  const own = trains.value?.find(({ name }) => name === login.value?.name);
  const open = lines.value.filter(({ state }) => state !== "incoming");
  const submit = async (event: SubmitEvent) => {
    event.preventDefault();
    if (await attempt(`call ${number.value}`, () => dial(number.value.trim()))) number.value = "";
  };
  if (!login.value?.has_phone) return <p class="empty">This user has no phone and is no controller, so there is nothing to show here.</p>;
  return (
    <main class="cab">
      <Who who={own ?? login.value} note={own ? placeOf(own.location) : "place unknown"} />
      {open.map((line) => (
        <Current line={line} key={line.id} />
      ))}
      {toController && open.length === 0 && (
        <Action class="solid huge" what="call the controller" does={() => dial(numberOf(toController))}>
          Call my controller
        </Action>
      )}
      {emergency && (
        <Confirmed class="danger solid huge" question="Alert all trains and controllers in your area?" yes="Emergency call" what="make the emergency call" does={() => dialNow(emergency.number)}>
          Emergency
        </Confirmed>
      )}
      <section class="panel directory" aria-label="Controllers">
        <h2>Controllers</h2>
        <ul>
          {controllers.value?.map((controller) => (
            <li class="row" key={controller.when + controller.section + controller.role + controller.number}>
              <Who who={{ name: `${capital(controller.when)}${controller.section ? `: ${controller.section}` : ""}` }} note={`${controller.user ?? controller.number}, ${controller.role}`} />
              <Action what={`call ${controller.user ?? controller.number}`} does={() => dial(controller.number)}>
                Call
              </Action>
            </li>
          ))}
        </ul>
        {!controllers.value?.length && <p class="empty brief">{controllers.value ? "No controllers are configured. Dial a number below." : "Loading…"}</p>}
        <form class="row padded" onSubmit={submit}>
          <input class="grow" aria-label="Number" placeholder="Another number" required value={number} onInput={(event) => (number.value = event.currentTarget.value)} />
          <button>Dial</button>
        </form>
      </section>
    </main>
  );
}
