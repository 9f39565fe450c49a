import { useSignal } from "@preact/signals";
import { attempt } from "../notices";
import { dial } from "../phone/phone";
import { login } from "../session";
import { rooms, users } from "../state";
import { capital } from "../words";
import { Action, Badge, Who } from "./parts";

const mostListed = 100;

export function Directory() {
  const typed = useSignal("");
  const matches = (...texts: (string | undefined)[]) => texts.some((text) => text?.toLowerCase().includes(typed.value.trim().toLowerCase()));
  const others = users.value?.filter(({ id }) => id !== login.value?.name) ?? [];
  const found = others.filter((user) => matches(user.id, user.function, user.role, ...user.functional_numbers)).sort((a, b) => Math.sign(b.phones) - Math.sign(a.phones));
  const conferences = rooms.value?.filter((room) => room.kind === "conference" && /^\w+$/.test(room.number) && !room.number.includes("X") && matches(room.number, room.name)) ?? [];
  const hasPhone = login.value?.has_phone;
  const call = (number: string) =>
    hasPhone && (
      <Action what={`call ${number}`} does={() => dial(number)}>
        Call
      </Action>
    );
  const submit = async (event: SubmitEvent) => {
    event.preventDefault();
    if (hasPhone && (await attempt(`call ${typed.value}`, () => dial(typed.value.trim())))) typed.value = "";
  };
  return (
    <section class="panel directory" aria-label="Directory">
      <h2>Directory</h2>
      <form class="row padded" onSubmit={submit}>
        <input class="grow" aria-label="Find or dial" placeholder={hasPhone ? "Find, or dial a number" : "Find"} required value={typed} onInput={(event) => (typed.value = event.currentTarget.value)} />
        {hasPhone && <button class="solid">Dial</button>}
      </form>
      <ul class="small">
        {found.slice(0, mostListed).map((user) => (
          <li class="row" key={user.id}>
            <Who who={{ name: user.id, function: user.function }}>
              <Badge is={user.busy ? ["warn", "busy"] : user.phones > 0 ? ["good", "free"] : ["quiet", "no phone"]} />
            </Who>
            {call(user.id)}
          </li>
        ))}
        {conferences.slice(0, mostListed).map((room) => (
          <li class="row" key={room.number}>
            <Who who={{ name: room.number }} note={capital(room.name ?? "conference")} />
            {call(room.number)}
          </li>
        ))}
      </ul>
      {found.length + conferences.length === 0 && <p class="empty brief">{users.value ? "Nobody by that name. A number can still be dialled." : "Loading…"}</p>}
      <datalist id="directory">
        {others.slice(0, mostListed).map((user) => (
          <option value={user.id} label={user.function} key={user.id} />
        ))}
      </datalist>
    </section>
  );
}
