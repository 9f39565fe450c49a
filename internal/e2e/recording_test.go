package e2e

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/store"
	"github.com/railbridge/railbridge/internal/wav"
)

// recorded waits for the one recording that a search finds to be in a state.
func (r *rig) recorded(query, state string) (recording store.Recording) {
	r.Helper()
	r.within(600*ms, "a recording that is "+state, func() bool {
		found := get[[]store.Recording](r, "admin", "/recordings?"+query)
		if len(found) == 1 {
			recording = found[0]
		}
		return recording.State == state
	})
	return recording
}

// audioOf requires a header that agrees with the file.
func (r *rig) audioOf(file []byte) []int16 {
	r.Helper()
	require(r, "the header", string(file[:wav.HeaderSize]), string(wav.Header(8000, int64(len(file)-wav.HeaderSize))))
	pcm := make([]int16, (len(file)-wav.HeaderSize)/2)
	must(binary.Decode(file[wav.HeaderSize:], binary.LittleEndian, pcm))
	return pcm
}

type journalEntry struct {
	Kind, Name, Text, Section string
	At                        int `json:"at_ms"`
}

func (r *rig) journalOf(id string) (entries []journalEntry) {
	for line := range bytes.Lines(r.api(200, "admin", "GET /recordings/"+id+"/journal", nil).body) {
		entries = append(entries, decode[journalEntry](response{body: line}))
	}
	return entries
}

func (r *rig) entry(journal []journalEntry, kind string) journalEntry {
	r.Helper()
	for _, e := range journal {
		if e.Kind == kind {
			return e
		}
	}
	r.Fatalf("no %s in %v", kind, journal)
	return journalEntry{}
}

func between(pcm []int16, fromMS, toMS int) []int16 {
	return pcm[8*max(fromMS, 0) : min(8*toMS, len(pcm))]
}

func TestARecordingHasWhatWasHeardAndAJournalOnTheSameTimeLine(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		leader, shunter := r.dial("leader", "500"), r.dial("shunter1", "500")
		shunter.hears(2*time.Second, positiveHz)
		time.Sleep(time.Second)
		leader.speak(voiceA)
		shunter.hears(500*ms, voiceA)
		r.moveTo("shunter1", 50.1)
		time.Sleep(time.Second)
		leader.hangUp()
		shunter.hangUp()

		recording := r.recorded("user=leader", store.Complete)
		pcm, journal := r.audioOf(r.api(200, "controller1", "GET /recordings/"+recording.ID+"/audio", nil).body), r.journalOf(recording.ID)
		assured, granted := r.entry(journal, "avc.started").At, r.entry(journal, "floor.granted").At
		require(r, "the tone before AVC", loudest(between(pcm, 0, assured-200), positiveHz) > audible, false)
		require(r, "the tone with AVC", loudest(between(pcm, assured, granted), positiveHz) > audible, true)
		require(r, "the voice before its grant", loudest(between(pcm, 0, granted-200), voiceA) > audible, false)
		require(r, "the voice after its grant", loudest(between(pcm, granted, granted+500), voiceA) > audible, true)
		require(r, "the position", r.entry(journal, "position.changed").Section, "south")
		require(r, "the first member", r.entry(journal, "member.joined").Name, "leader")
		require(r, "the audio is as long as the call", audiotest.Samples(time.Duration(r.entry(journal, "member.left").At-200)*ms) < len(pcm), true)

		r.dial("guest", "8000").hangUp()
		require(r, "recordings", len(get[[]store.Recording](r, "admin", "/recordings")), 1)
	})
}

func TestAnEmergencyIsRecordedWithItsMessagesAndExportedWithChecksums(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		caller, _, desk := r.northernEmergency()
		path := "/alerts/" + r.alert().ID
		r.texts(200, "driver1", "text/plain", "Tree on the line")
		r.api(201, "driver1", "POST "+path+"/attachments", []byte("GIF89a a picture"))
		hearEachOther(caller, desk)
		running := r.recorded("kind=emergency", store.Running)
		r.api(409, "admin", "GET /recordings/"+running.ID+"/export", nil)
		r.api(204, "controller1", "DELETE "+path, nil)

		call := r.recorded("kind=emergency&train=04712&alert="+r.alert().ID, store.Complete)
		pcm := r.audioOf(r.api(200, "admin", "GET /recordings/"+call.ID+"/audio", nil).body)
		require(r, "tone and voices", min(loudest(pcm, attentionHz), loudest(pcm, voiceA), loudest(pcm, voiceB)) > audible, true)
		require(r, "the message", r.entry(r.journalOf(call.ID), "message.sent").Text, "Tree on the line")

		data := r.recorded("kind=alert&user=71000101", store.Complete)
		require(r, "a receipt", r.entry(r.journalOf(data.ID), "message.delivered").Kind, "message.delivered")
		export := r.api(200, "admin", "GET /recordings/"+data.ID+"/export", nil).body
		archive, sums := must(zip.NewReader(bytes.NewReader(export), int64(len(export)))), ""
		for _, name := range []string{"attachment-1.gif", "journal.jsonl"} {
			sums += fmt.Sprintf("%x  %s\n", sha256.Sum256(must(fs.ReadFile(archive, name))), name)
		}
		require(r, "the checksums", string(must(fs.ReadFile(archive, "SHA256SUMS"))), sums)

		writeFile(r.T, must(filepath.Glob(r.data + "/recordings/*/" + data.ID))[0], "attachment-1.gif", "GIF89a a forgery")
		require(r, "an altered file", strings.Contains(string(r.api(409, "admin", "GET /recordings/"+data.ID+"/export", nil).body), "attachment-1.gif"), true)
	})
}

func TestRecordingsAreSearchedOnlyByTheEntitledAndEachAccessIsJournalled(t *testing.T) {
	everywhere(t, demo, func(r *rig) {
		desk := r.registered("controller1")
		r.callsControllers("driver1", "1200", desk).hangUp()
		first := r.recorded("train=4711", store.Complete)
		time.Sleep(50 * ms)
		middle := time.Now().UTC().Format(time.RFC3339Nano)
		time.Sleep(50 * ms)
		r.callsControllers("driver2", "1200", desk).hangUp()
		second := r.recorded("user=driver2", store.Complete)
		for query, want := range map[string][]store.Recording{
			"from=" + middle: {second}, "to=" + middle: {first}, "user=controller1": {second, first}, "kind=driver_to_controller&limit=1": {second},
			"before=" + second.ID: {first}, "kind=emergency": {}, "train=1": {}, "user=%27+OR+1%3D1+--": {},
		} {
			require(r, query, fmt.Sprint(get[[]store.Recording](r, "admin", "/recordings?"+query)), fmt.Sprint(want))
		}
		r.api(403, "driver1", "GET /recordings", nil)
		r.api(403, "driver1", "GET /recordings/"+first.ID+"/audio", nil)
		r.api(403, detector, "GET /recordings/"+first.ID+"/export", nil)
		r.api(200, "controller2", "GET /recordings/"+first.ID+"/export", nil)
		r.api(404, "admin", "GET /recordings/..%2F..%2Frailbridge.db/audio", nil)
		r.api(403, "controller2", "GET /access-log", nil)
		var log string
		for _, a := range get[[]store.Access](r, "admin", "/access-log?recording="+first.ID) {
			log += fmt.Sprintln(a.Who, a.Action, a.Allowed)
		}
		require(r, "the access log", log, "controller2 export true\nhazard-detector export false\ndriver1 read audio.wav false\n")
	})
}

func TestOldRecordingsAreRemoved(t *testing.T) {
	simulated(t, demoWith()+"recording: {keep: 3m}\n", func(r *rig) {
		r.dial("leader", "500").hangUp()
		id := r.recorded("", store.Complete).ID
		time.Sleep(179 * time.Second)
		r.api(200, "admin", "GET /recordings/"+id, nil)
		time.Sleep(62 * time.Second)
		r.api(404, "admin", "GET /recordings/"+id, nil)
		require(r, "files", len(must(filepath.Glob(r.data+"/recordings/*/*"))), 0)
		require(r, "who removed it", get[[]store.Access](r, "admin", "/access-log?recording="+id)[1].Who, "retention")
	})
}

func TestAKilledBridgeLeavesARecordingThatPlays(t *testing.T) {
	t.Parallel()
	r := startBinary(t, demo)
	leader, shunter := r.talking("leader", "500", voiceA), r.dial("shunter1", "500")
	shunter.hears(0, voiceA)
	path := func() []string { return must(filepath.Glob(r.data + "/recordings/*/*/audio.wav")) }
	r.within(0, "two seconds are on disk", func() bool { return len(path()) > 0 && len(must(audiotest.ReadWAV(path()[0]))) > 2*audiotest.Rate })
	r.kill()
	// What is lost is what the leader was sent and the file lacks, however slow the machine is.
	heard, file := leader.Heard(leader.answered), must(os.ReadFile(path()[0]))
	declared := int(binary.LittleEndian.Uint32(file[40:])) / 2
	if lost := len(heard) - declared; lost > audiotest.Rate || declared > (len(file)-wav.HeaderSize)/2 {
		t.Errorf("%d samples were heard, and the file of %d bytes says that it has %d", len(heard), len(file), declared)
	}

	writeFile(t, r.data, "alive", time.Now().Add(-time.Hour).Format(time.RFC3339)) // too long ago for the call to go on
	r.restart()
	recording := r.recorded("user=shunter1", store.Interrupted)
	require(r, "the voice", loudest(r.audioOf(r.api(200, "admin", "GET /recordings/"+recording.ID+"/audio", nil).body), voiceA) > audible, true)
	r.api(200, "admin", "GET /recordings/"+recording.ID+"/export", nil)
}

func TestAFailingDiskRaisesAnAlarmAndLeavesTheAudioAlone(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("an open folder cannot be replaced")
	}
	everywhere(t, demo, func(r *rig) {
		obstacle := writeFile(r.T, r.data, "recordings", "not a folder")
		leader, shunter := r.talking("leader", "500", voiceA), r.dial("shunter1", "500")
		r.awaitLog(600*ms, "alarm.raised", "alarm=recording", "not a directory")
		require(r, "alarms", len(get[[]event.Alarm](r, "controller1", "/alarms")), 1)
		shunter.hears(300*ms, voiceA)

		time.Sleep(time.Second) // so that a whole write fails
		if err := os.Remove(obstacle); err != nil {
			r.Fatal(err)
		}
		r.awaitLog(6*time.Second, "alarm.cleared")
		leader.hangUp()
		shunter.hangUp()
		recording := r.recorded("user=leader", store.Incomplete)
		pcm := r.audioOf(r.api(200, "admin", "GET /recordings/"+recording.ID+"/audio", nil).body)
		require(r, "the gap and the rest", fmt.Sprint(loudest(between(pcm, 0, 400), voiceA) > audible, loudest(pcm, voiceA) > audible), "false true")
		r.entry(r.journalOf(recording.ID), "recording.gap")
	})
}
