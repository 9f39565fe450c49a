import type { JournalEntry } from "./types";

export interface Span {
  look: "present" | "floor" | "speech" | "assured" | "broken";
  from: number;
  to: number;
}

export interface Lane {
  name: string;
  spans: Span[];
}

/** For each look: the events that begin it, and those that end it. */
const memberSpans: [Span["look"], string[], string[]][] = [
  ["present", ["member.joined", "member.present", "member.continued", "member.resumed"], ["member.left", "member.held"]],
  ["floor", ["floor.granted"], ["floor.released", "floor.revoked", "member.left"]],
  ["speech", ["member.speaking"], ["member.quiet", "member.left", "member.continued"]],
];
const avcSpans: typeof memberSpans = [
  ["assured", ["avc.started", "avc.restored"], ["avc.broken", "avc.stopped", "avc.crashed"]],
  ["broken", ["avc.broken"], ["avc.restored", "avc.stopped", "avc.crashed"]],
];

function spansOf(events: JournalEntry[], rules: typeof memberSpans, end: number): Span[] {
  return rules.flatMap(([look, begins, ends]) => {
    const spans: Span[] = [];
    let open: Span | undefined;
    for (const { kind, at_ms } of events) {
      if (open && ends.includes(kind)) {
        open.to = at_ms;
        open = undefined;
      } else if (!open && begins.includes(kind)) {
        open = { look, from: at_ms, to: end };
        spans.push(open);
      }
    }
    return spans;
  });
}

/** A lane for AVC if the call had it, and one for each member: first those who spoke. */
export function lanesOf(journal: JournalEntry[], end: number): Lane[] {
  const byMember = new Map<number, JournalEntry[]>();
  for (const event of journal) {
    if (!event.member) continue;
    const events = byMember.get(event.member) ?? [];
    events.push(event);
    byMember.set(event.member, events);
  }
  const spoke = ({ spans }: Lane) => Number(spans.some(({ look }) => look === "speech"));
  const members = [...byMember.values()].map((events) => ({ name: events[0]?.name ?? "", spans: spansOf(events, memberSpans, end) }));
  return [{ name: "AVC", spans: spansOf(journal, avcSpans, end) }, ...members.sort((a, b) => spoke(b) - spoke(a))].filter(({ spans }) => spans.length > 0);
}
