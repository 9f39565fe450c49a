import { useSignal } from "@preact/signals";
import { statusOf } from "../api";
import { logIn, site } from "../session";

const demoSeats = [
  ["controller1", "Controller's desk", "responsible for the north"],
  ["driver1", "Driver's cab", "train 4711, in the north"],
] as const;

export function LoginPage() {
  const problem = useSignal("");
  const enter = (name: string, password: string) =>
    logIn(name, password).catch((error: Error) => (problem.value = statusOf(error) === 401 ? "The user or the password is wrong." : `Cannot log in: ${error.message}.`));
  const submit = (event: SubmitEvent) => {
    event.preventDefault();
    const form = new FormData(event.target as HTMLFormElement);
    void enter(String(form.get("user")).trim(), String(form.get("password")));
  };
  return (
    <main class="login">
      <h1>
        <img src="icon.svg" alt="" /> Railbridge
      </h1>
      {site.value.demo && (
        <section class="panel padded">
          <h2>Try the demo railway</h2>
          {demoSeats.map(([name, seat, about]) => (
            <button type="button" class="seat" key={name} onClick={() => enter(name, `demo-${name}`)}>
              <strong>{seat}</strong>
              <small>
                {name}, {about}
              </small>
            </button>
          ))}
          <small>Every user's password is “demo-” and the id.</small>
        </section>
      )}
      <form class="panel padded" onSubmit={submit}>
        <h2>Log in</h2>
        <label>
          User <input name="user" autocomplete="username" autocapitalize="none" required />
        </label>
        <label>
          Password <input name="password" type="password" autocomplete="current-password" required />
        </label>
        <button class="solid">Log in</button>
        <p class="problem" role="alert">
          {problem}
        </p>
      </form>
    </main>
  );
}
