package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

const maxProblems = 20

type problem struct {
	line  int
	cause string
}

func (d *decoder) report(line int, cause string) {
	d.problems = append(d.problems, problem{line, cause})
}

func (d *decoder) err() error {
	slices.SortStableFunc(d.problems, func(a, b problem) int { return cmp.Compare(a.line, b.line) })
	var errs []error
	for _, p := range d.problems[:min(len(d.problems), maxProblems)] {
		errs = append(errs, fmt.Errorf("%s:%d: %s", d.file, p.line, p.cause))
	}
	if more := len(d.problems) - maxProblems; more > 0 {
		errs = append(errs, fmt.Errorf("%s: and %d more", d.file, more))
	}
	return errors.Join(errs...)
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
	return locator{l.decoder, fmt.Sprintf("%s[%d]", l.path, i)}
}

func (l locator) inFile() bool { return l.decoder.lines[l.path] > 0 }

// fail reports a problem at the value's line, or at that of the nearest thing around it.
func (l locator) fail(format string, args ...any) {
	near := l.path
	for near != "" && l.decoder.lines[near] == 0 {
		near = near[:max(strings.LastIndexAny(near, ".["), 0)]
	}
	cause := fmt.Sprintf(format, args...)
	if l.path != "" {
		cause = l.path + ": " + cause
	}
	l.decoder.report(max(l.decoder.lines[near], 1), cause)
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
