import { useSignal } from "@preact/signals";
import { request } from "../api";
import { attempt } from "../notices";
import { areas, rooms } from "../state";
import { Dialog } from "./parts";

const mostListed = 40;

export function RaiseAlert() {
  const open = useSignal(false);
  const filter = useSignal("");
  const chosen = useSignal<string[]>([]);
  if (!rooms.value?.some((room) => room.kind === "emergency")) return null;
  const close = () => {
    open.value = false;
    chosen.value = [];
  };
  const toggle = (name: string) => (chosen.value = chosen.value.includes(name) ? chosen.value.filter((other) => other !== name) : [...chosen.value, name]);
  const submit = async (event: SubmitEvent) => {
    event.preventDefault();
    if (await attempt("raise the alert", () => request("POST", "/alerts", { areas: chosen.value }))) close();
  };
  const all = areas.value ?? [];
  const listed = all.filter(({ name }) => chosen.value.includes(name) || name.toLowerCase().includes(filter.value.toLowerCase())).slice(0, mostListed);
  return (
    <>
      <button type="button" class="danger" onClick={() => (open.value = true)}>
        Raise emergency…
      </button>
      {open.value && (
        <Dialog title="Raise a railway emergency alert" onClose={close}>
          <form onSubmit={submit}>
            <p>Everybody in the areas is alerted, and their other calls are ended.</p>
            {all.length > mostListed && <input type="search" aria-label="Find an area" placeholder="Find an area" onInput={(event) => (filter.value = event.currentTarget.value)} />}
            <fieldset>
              <legend>Areas</legend>
              {listed.map(({ name }) => (
                <label class="choice" key={name}>
                  <input type="checkbox" name={name} checked={chosen.value.includes(name)} onChange={() => toggle(name)} /> {name}
                </label>
              ))}
              {all.length === 0 && <small>No areas are configured. Dial the emergency number instead.</small>}
            </fieldset>
            <div class="row end">
              <button type="button" onClick={close}>
                Cancel
              </button>
              <button class="danger solid" disabled={chosen.value.length === 0}>
                Raise the alert
              </button>
            </div>
          </form>
        </Dialog>
      )}
    </>
  );
}
