package record

import (
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/railbridge/railbridge/configs"
	"github.com/railbridge/railbridge/internal/audiotest"
	"github.com/railbridge/railbridge/internal/config"
	"github.com/railbridge/railbridge/internal/event"
	"github.com/railbridge/railbridge/internal/store"
	"github.com/railbridge/railbridge/media"
)

// troubledFile misbehaves from the second second to the tenth.
type troubledFile struct {
	file
	began   time.Time
	trouble func(end time.Time) error
}

func (f troubledFile) WriteAt(data []byte, offset int64) (int, error) {
	if age := time.Since(f.began); 2*time.Second <= age && age < 10*time.Second {
		if err := f.trouble(f.began.Add(10 * time.Second)); err != nil {
			return 0, err
		}
	}
	return f.file.WriteAt(data, offset)
}

func startRecorder(t *testing.T, dir string) *Recorder {
	data, err := store.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = data.Close() })
	r := New(data, config.Recording{Keep: time.Hour, KeepAccessLog: time.Hour}, new(event.Stream))
	r.KeepHouse()
	return r
}

// play gives each sample the number of its second, from one, and requires that no frame has to wait.
func play(t *testing.T, tape *Tape, seconds int) {
	for frame := range 50 * seconds {
		now := time.Now()
		tape.Frame(slices.Repeat([]int16{int16(1 + frame/50)}, media.FrameSamples), now)
		if time.Since(now) > 0 {
			t.Fatal("a frame waited for the disk")
		}
		time.Sleep(media.FrameTime)
	}
}

func all(t *testing.T, r *Recorder) []store.Recording {
	recordings, err := r.store.Recordings(store.Search{Limit: 10})
	if err != nil {
		t.Fatal(err)
	}
	return recordings
}

func TestAFullOrSlowDiskRaisesAnAlarmAndKeepsTheTimeLine(t *testing.T) {
	for name, c := range map[string]struct {
		trouble func(end time.Time) error
		want    []int16 // the middle of each second
	}{
		"full": {func(time.Time) error { return syscall.ENOSPC }, []int16{1, 0, 0, 0, 0, 0, 0, 0, 0, 10, 11, 12}},
		"slow": {func(end time.Time) error { time.Sleep(time.Until(end)); return nil }, []int16{1, 2, 3, 4, 5, 6, 7, 0, 0, 0, 11, 12}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				r := startRecorder(t, t.TempDir())
				create, began := r.create, time.Now()
				r.create = func(path string) (file, error) {
					f, err := create(path)
					return troubledFile{f, began, c.trouble}, err
				}
				tape := r.Record(Subject{Kind: "conference"}, began)
				time.Sleep(time.Millisecond)
				play(t, tape, 12)
				if len(r.events.Alarms()) != 1 {
					t.Error("no alarm")
				}
				time.Sleep(alarmQuiet)
				if r.Stop(); len(r.events.Alarms()) != 0 {
					t.Error("the alarm stays")
				}
				pcm, _ := audiotest.ReadWAV(filepath.Join(r.folder(tape.ID()), AudioFile))
				var got []int16
				for at := 5600; at < len(pcm); at += 8000 {
					got = append(got, pcm[at])
				}
				if state := all(t, r)[0].State; !slices.Equal(got, c.want) || state != store.Incomplete {
					t.Errorf("%s with %v", state, got)
				}
			})
		})
	}
}

func TestACallGoesOnInANewRecordingWithItsMembers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startRecorder(t, t.TempDir())
		tape := r.Record(Subject{Kind: "emergency"}, time.Now())
		tape.Note(event.Event{Time: time.Now(), Kind: "member.joined", Member: 1, Name: "stays", Details: []slog.Attr{slog.String("functional_number", "20471101")}})
		tape.Note(event.Event{Time: time.Now(), Kind: "member.joined", Member: 2, Name: "goes"})
		tape.Note(event.Event{Time: time.Now(), Kind: "member.left", Member: 2, Name: "goes"})
		play(t, tape, 1)
		time.Sleep(2 * longestGap)
		play(t, tape, 2)
		r.Stop()
		got := all(t, r)
		if len(got) != 2 || len(got[1].Parties) != 2 || !slices.Equal(got[0].Parties, []store.Party{{Name: "stays", Number: "20471101", Train: "4711"}}) ||
			got[0].Files[0].Size != 44+2*16000 || got[0].State != store.Complete || got[1].State != store.Complete {
			t.Errorf("%+v", got)
		}
	})
}

func TestFilesThatWereCutAnywhereAreMended(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startRecorder(t, t.TempDir())
		tape := r.Record(Subject{Kind: "conference"}, time.Now())
		tape.Note(event.Event{Time: time.Now(), Kind: "member.joined", Member: 1, Name: "a"})
		play(t, tape, 1)
		r.Stop()
		folder := r.folder(tape.ID())
		for _, size := range []int64{250, 100, 43, 0} {
			_, _ = os.Truncate(filepath.Join(folder, AudioFile), 5*size), os.Truncate(filepath.Join(folder, JournalFile), size)
			if err := r.seal(tape.ID()); err != nil {
				t.Fatal(err)
			}
			recording := all(t, r)[0]
			journal, _ := os.ReadFile(filepath.Join(folder, JournalFile))
			if recording.State != store.Interrupted || (recording.Files[0].Size-44)%frameSize != 0 || r.Verify(recording) != nil || len(journal) > 0 && journal[len(journal)-1] != '\n' {
				t.Errorf("cut at %d: %+v\n%s", size, recording, journal)
			}
		}
	})
}

func TestTheAccessLogOutlastsTheRecordings(t *testing.T) {
	const day = 24 * time.Hour
	data, err := store.Open(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = data.Close() })
	settings, _ := config.Parse("demo", []byte(configs.Demo))
	r, logged := New(data, settings.Recording, new(event.Stream)), time.Now()
	if err := data.LogAccess(store.Access{Time: logged, Who: "leader", Action: "play", Recording: "1"}); err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		after time.Duration
		kept  int
	}{{91 * day, 1}, {364 * day, 1}, {366 * day, 0}} {
		err := r.expire(logged.Add(c.after))
		if accesses, _ := data.Accesses("", 0, 10); err != nil || len(accesses) != c.kept {
			t.Errorf("after %v it has %v: %v", c.after, accesses, err)
		}
	}
}
