package config

import (
	"cmp"
	"fmt"

	"github.com/goccy/go-yaml/token"
)

const (
	maxNesting = 32
	maxKeys    = 256 // in one mapping
)

// checkShape comes before the parser, whose time grows with the square of the depth, of a mapping's keys, and of the missing values.
func checkShape(tokens token.Tokens) (line int, cause string) {
	type level struct{ column, keys int } // within brackets there is no column
	levels, missing := []level{{column: -1}}, 0
	enter := func(column int) {
		for levels[len(levels)-1].column > column {
			levels = levels[:len(levels)-1]
		}
		if top := levels[len(levels)-1].column; top != 0 && top < column {
			levels = append(levels, level{column: column})
		}
	}
	for _, t := range tokens {
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			levels = append(levels, level{})
		case token.SequenceEndType, token.MappingEndType:
			levels = levels[:max(len(levels)-1, 1)]
		case token.SequenceEntryType, token.MappingKeyType:
			enter(t.Position.Column)
		case token.MappingValueType:
			enter(cmp.Or(t.Prev, t).Position.Column)
			levels[len(levels)-1].keys++
		default:
		}
		if lacksValue(t) {
			missing++
		}
		switch {
		case missing > maxProblems:
			return t.Position.Line, fmt.Sprintf("this has no value, like %d before it; leave such keys out", maxProblems)
		case len(levels) > 1+maxNesting:
			return t.Position.Line, fmt.Sprintf("this is nested more than %d deep", maxNesting)
		case levels[len(levels)-1].keys > maxKeys:
			return t.Position.Line, fmt.Sprintf("more than %d keys stand together; each item of a list begins with a hyphen", maxKeys)
		}
	}
	return 0, ""
}

func lacksValue(t *token.Token) bool {
	if t.Type != token.SequenceEntryType && t.Type != token.MappingValueType {
		return false
	}
	owner, next := t, t.Next
	for next != nil && next.Type == token.CommentType {
		next = next.Next
	}
	if next == nil || next.Type == token.CollectEntryType || next.Type == token.MappingEndType {
		return true
	} else if t.Type == token.MappingValueType {
		owner = cmp.Or(t.Prev, t)
	}
	beginsList := owner != t && next.Type == token.SequenceEntryType // which may stand right below its key
	return next.Position.Column < owner.Position.Column || next.Position.Column == owner.Position.Column && !beginsList
}
