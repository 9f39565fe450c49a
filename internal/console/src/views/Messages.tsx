import { useSignal } from "@preact/signals";
import { request, url } from "../api";
import { attempt } from "../notices";
import { login } from "../session";
import { messages, rooms } from "../state";
import type { Alert, Message } from "../types";
import { placeOf, timeOfDay, titleOf } from "../words";
import { Action, Badge } from "./parts";

const mostNames = 30;

function Attachment({ file, from }: { file: NonNullable<Message["attachment"]>; from: string }) {
  if (file.content_type.startsWith("image/")) return <img src={from} alt={file.name} />;
  if (file.content_type.startsWith("video/")) return <video src={from} controls preload="metadata" aria-label={file.name} />;
  return (
    <a href={from} download>
      <bdi>{file.name}</bdi> ({Math.ceil(file.size / 1024)} KiB)
    </a>
  );
}

function Receipts({ message }: { message: Message }) {
  const group = (state: string, mood: "good" | "quiet" | "warn", words: string) => {
    const names = message.receipts.filter((receipt) => receipt.state === state).map(({ name }) => name);
    return (
      names.length > 0 && (
        <div>
          <Badge is={[mood, `${words} ${names.length}`]} /> <bdi>{names.slice(0, mostNames).join(", ") + (names.length > mostNames ? ", …" : "")}</bdi>
        </div>
      )
    );
  };
  return (
    <small class="receipts">
      {group("read", "good", "read by")}
      {group("delivered", "quiet", "delivered, unread")}
      {group("pending", "warn", "not delivered")}
    </small>
  );
}

export function Messages({ alert }: { alert: Alert }) {
  const text = useSignal("");
  const path = `/alerts/${alert.id}`;
  const predefined = rooms.value?.find((room) => room.number === alert.number)?.messages ?? [];
  const submit = async (event: SubmitEvent) => {
    event.preventDefault();
    if (await attempt("send the message", () => request("POST", `${path}/messages`, { text: text.value }))) text.value = "";
  };
  const attach = async ({ currentTarget: input }: { currentTarget: HTMLInputElement }) => {
    const file = input.files?.[0];
    if (!file) return;
    const kind = /\.wav$/i.test(file.name) ? "prompts" : "attachments";
    const about = new URLSearchParams({ name: file.name, text: text.value });
    if (await attempt("send the file", () => request("POST", `${path}/${kind}?${about}`, file))) text.value = "";
    input.value = "";
  };
  return (
    <section class="panel messages" aria-label="Messages">
      <h2>Messages</h2>
      <div class="padded compose">
        <div class="row wrap">
          {predefined.map(({ name, text }) => (
            <Action what={`send “${text}”`} does={() => request("POST", `${path}/messages`, { predefined: name })} key={name}>
              {text}
            </Action>
          ))}
        </div>
        <form class="row" onSubmit={submit}>
          <input class="grow" aria-label="Message to all" placeholder="Message to all" required value={text} onInput={(event) => (text.value = event.currentTarget.value)} />
          <button class="solid">Send</button>
          <label class="button" title="A picture or a clip. A WAV file is played into the call.">
            File…
            <input type="file" class="unseen" onChange={attach} />
          </label>
        </form>
      </div>
      <ul aria-live="polite">
        {messages.value?.toReversed().map((message) => {
          const unread = message.receipts.some(({ name, state }) => name === login.value?.name && state !== "read");
          return (
            <li key={message.id} class={unread ? "unread" : ""}>
              <small>
                {timeOfDay(message.time)} · <bdi>{[titleOf(message.from), placeOf(message.from.location)].filter(Boolean).join(", ")}</bdi>
                {message.spoken && " · played into the call"}
              </small>
              <div class="row">
                <bdi class="text grow">{message.text}</bdi>
                {unread && (
                  <Action class="solid" what="mark it as read" does={() => request("PUT", `${path}/messages/${message.id}/read`)}>
                    Mark as read
                  </Action>
                )}
              </div>
              {message.attachment && <Attachment file={message.attachment} from={url(`${path}/messages/${message.id}/attachment`)} />}
              <Receipts message={message} />
            </li>
          );
        })}
      </ul>
      {!messages.value?.length && <p class="empty brief">{messages.value ? "No messages yet. One that you send goes to every member, also to those who come later." : "Loading…"}</p>}
    </section>
  );
}
