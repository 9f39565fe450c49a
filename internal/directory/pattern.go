package directory

import (
	"errors"
	"regexp"
	"strings"
)

var (
	literalSyntax  = regexp.MustCompile(`^\+?[0-9A-Za-z][0-9A-Za-z._-]{0,63}$`)
	wildcardSyntax = regexp.MustCompile(`^(\+?[0-9Xx]{1,32}\*?|\*)$`)
	rangeSyntax    = regexp.MustCompile(`^([0-9]{1,32}) *[-–] *([0-9]{1,32})$`)
)

// Pattern matches numbers. It is one of:
//
//	502, yard7   that number or name
//	8XXX, 71*    X is any digit, and a final * any further digits
//	8000-8999    a range of numbers of one length
type Pattern struct {
	text      string
	low, high string // of a range
	wildcard  bool
}

// UnmarshalText reads a pattern.
func (p *Pattern) UnmarshalText(data []byte) error {
	text := string(data)
	switch bounds := rangeSyntax.FindStringSubmatch(text); {
	case bounds != nil && (len(bounds[1]) != len(bounds[2]) || bounds[1] > bounds[2]):
		return errors.New("a range needs two numbers of one length, the lower first")
	case bounds != nil:
		*p = Pattern{text: bounds[1] + "-" + bounds[2], low: bounds[1], high: bounds[2]}
	case wildcardSyntax.MatchString(text):
		*p = Pattern{text: strings.ToUpper(text), wildcard: strings.ContainsAny(text, "Xx*")}
	case literalSyntax.MatchString(text):
		*p = Pattern{text: text}
	default:
		return errors.New("want a number or name (502), a pattern (8XXX, 71*) or a range (8000-8999)")
	}
	return nil
}

func (p Pattern) String() string { return p.text }

// IsLiteral reports whether the pattern matches only its own text.
func (p Pattern) IsLiteral() bool { return !p.wildcard && p.low == "" }

// Matches reports whether number is one of the pattern's.
func (p Pattern) Matches(number string) bool {
	const longestNumber = 32
	switch {
	case p.IsLiteral():
		return number == p.text
	case !p.wildcard:
		return len(number) == len(p.low) && AllDigits(number) && p.low <= number && number <= p.high
	}
	fixed, open := strings.CutSuffix(p.text, "*")
	if number == "" || len(number) < len(fixed) || len(number) > longestNumber || !open && len(number) > len(fixed) {
		return false
	}
	for i := range len(fixed) {
		if wild := fixed[i] == 'X'; wild && !AllDigits(number[i:i+1]) || !wild && fixed[i] != number[i] {
			return false
		}
	}
	return AllDigits(number[len(fixed):])
}

// AllDigits is also true of the empty text.
func AllDigits(text string) bool { return strings.Trim(text, "0123456789") == "" }
