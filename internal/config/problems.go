package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/agnivade/levenshtein"
)

const maxProblems = 200

// origin is where a value stands.
type origin struct {
	file    string // an imported one; else empty
	line    int
	feature bool // line counts features
}

type problem struct {
	origin
	cause string
}

func (d *decoder) report(line int, cause string) { d.reportAt(origin{line: line}, cause) }

func (d *decoder) reportAt(where origin, cause string) {
	d.problems = append(d.problems, problem{where, cause})
}

func (d *decoder) note(format string, args ...any) {
	d.notes = append(d.notes, fmt.Sprintf(format, args...))
}

func (d *decoder) err() error {
	slices.SortFunc(d.problems, func(a, b problem) int {
		return cmp.Or(cmp.Compare(a.file, b.file), cmp.Compare(a.line, b.line), cmp.Compare(a.cause, b.cause))
	})
	var errs []error
	for _, p := range d.problems[:min(len(d.problems), maxProblems)] {
		errs = append(errs, fmt.Errorf("%s: %s", d.describe(p.origin), p.cause))
	}
	if len(d.problems) > maxProblems {
		errs = append(errs, fmt.Errorf("%s: and more; only the first %d problems are shown", d.file, maxProblems))
	}
	return errors.Join(errs...)
}

func (d *decoder) describe(o origin) string {
	if o.feature {
		return fmt.Sprintf("%s: feature %d", o.file, o.line)
	}
	return fmt.Sprintf("%s:%d", cmp.Or(o.file, d.file), max(o.line, 1))
}

// likelyMeant returns the known word that is a slip of the hand away, if there is one.
func likelyMeant(word string, known []string) (meant string) {
	const longest = 64
	word = strings.ReplaceAll(strings.ToLower(word[:min(len(word), longest)]), "-", "_")
	best := 2 + min(len(word)/6, 2)
	for _, candidate := range known {
		distance := levenshtein.ComputeDistance(word, strings.ToLower(candidate))
		if distance == 2 && slices.Equal(slices.Sorted(slices.Values([]byte(word))), slices.Sorted(slices.Values([]byte(candidate)))) {
			distance = 1 // two letters have changed places
		}
		if distance < best {
			meant, best = candidate, distance
		}
	}
	return meant
}

// locator names a value, such as rooms[2].floor.talkers, whether or not the file sets it.
type locator struct {
	decoder *decoder
	path    string
}

func (l locator) key(name string) locator {
	return locator{l.decoder, strings.TrimPrefix(l.path+"."+name, ".")}
}

func (l locator) index(i int) locator {
	return locator{l.decoder, l.path + "[" + strconv.Itoa(i) + "]"}
}

func (l locator) inFile() bool { return l.decoder.origins[l.path].line > 0 }

// origin is that of the value, or of the nearest thing around it.
func (l locator) origin() origin {
	for l.path != "" && !l.inFile() {
		l.path = l.path[:max(strings.LastIndexAny(l.path, ".["), 0)]
	}
	return l.decoder.origins[l.path]
}

func (l locator) fail(format string, args ...any) {
	where, path, cause := l.origin(), l.path, fmt.Sprintf(format, args...)
	if where.file != "" { // a row has no use for its place in the list
		_, path, _ = strings.Cut(path, "].")
	}
	if path != "" {
		cause = path + ": " + cause
	}
	l.decoder.reportAt(where, cause)
}

func (l locator) failOn(err error) {
	if err != nil {
		l.fail("%v", err)
	}
}

func (l locator) countInFile(keys ...string) (count int) {
	for _, key := range keys {
		if l.key(key).inFile() {
			count++
		}
	}
	return count
}
