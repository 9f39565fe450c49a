package eirene

import (
	"errors"
	"fmt"
	"strings"

	"github.com/railbridge/railbridge/internal/directory"
)

const (
	userSpecific = 0 // the protocol discriminator

	tagNumber   = 5
	tagPosition = 6

	// longestNumber leaves room for a position in the 33 octets that GSM-R carries.
	longestNumber = 28
)

// Information is what user-to-user information says of a train. Either part may be missing.
type Information struct {
	Number   string // the functional number
	Position *Position
}

// Parse reads the functional number and the position, and skips other tags.
func Parse(content []byte) (info Information, err error) {
	if len(content) == 0 {
		return info, nil
	}
	if content[0] != userSpecific {
		return info, fmt.Errorf("protocol discriminator %d is not GSM-R's", content[0])
	}
	for rest := content[1:]; len(rest) > 0; {
		if len(rest) < 2 || int(rest[1]) > len(rest)-2 {
			return Information{}, fmt.Errorf("tag %d is cut short", rest[0])
		}
		tag, value := rest[0], rest[2:2+int(rest[1])]
		switch rest = rest[2+len(value):]; tag {
		case tagNumber:
			info.Number, err = readDigits(value)
		case tagPosition:
			info.Position, err = readPosition(value)
		}
		if err != nil {
			return Information{}, err
		}
	}
	return info, nil
}

// readDigits reads BCD, whose first digit is in the low nibble.
func readDigits(value []byte) (string, error) {
	var digits []byte
	for _, pair := range value {
		digits = append(digits, '0'+pair&0xf, '0'+pair>>4)
	}
	number := strings.TrimSuffix(string(digits), string(rune('0'+0xf)))
	if !isNumber(number) {
		return "", errors.New("the functional number is not up to 28 digits")
	}
	return number, nil
}

func isNumber(text string) bool {
	return len(text) <= longestNumber && directory.AllDigits(text)
}

// Bytes returns the information from its protocol discriminator on. What is not a number is sent as none.
func (info Information) Bytes() []byte {
	digits := info.Number
	if !isNumber(digits) {
		digits = ""
	}
	content := []byte{userSpecific, tagNumber, byte((len(digits) + 1) / 2)}
	for i := 0; i < len(digits); i += 2 {
		high := byte(0xf)
		if i+1 < len(digits) {
			high = digits[i+1] - '0'
		}
		content = append(content, high<<4|(digits[i]-'0'))
	}
	if info.Position != nil {
		content = append(append(content, tagPosition, positionSize), info.Position.bytes()...)
	}
	return content
}
