package sheet

import (
	"errors"
	"regexp"
	"strings"
)

var (
	asText         = regexp.MustCompile(`^(?:'(.*)|="(.*)")$`)
	withZeros      = regexp.MustCompile(`^(\d+)[.,]00?$`)
	inThousands    = regexp.MustCompile(`^\d{1,3}([.,'’]\d{3}){2,}$`)
	rounded        = regexp.MustCompile(`^\d([.,]\d+)?[Ee]\+\d+$`)
	maybeThousands = regexp.MustCompile(`^-?[1-9]\d{0,2},\d{3}$`)
)

// Digits undoes what a spreadsheet does to a number that is dialled. It keeps leading zeros, and any other text as it is.
func Digits(cell string) (string, error) {
	if strings.Trim(cell, "0123456789") == "" {
		return cell, nil
	}
	cell = asText.ReplaceAllString(cell, "$1$2")
	joined := withZeros.ReplaceAllString(strings.Join(strings.Fields(cell), ""), "$1")
	switch {
	case rounded.MatchString(joined):
		return "", errors.New("the spreadsheet has rounded this number; format the column as text and type it again")
	case inThousands.MatchString(joined):
		return strings.NewReplacer(".", "", ",", "", "'", "", "’", "").Replace(joined), nil
	case strings.Trim(joined, "0123456789") == "":
		return joined, nil
	}
	return cell, nil
}

// Decimal gives a number a point in place of a comma. With mayBeThousands, it refuses one such as 1,234.
func Decimal(cell string, mayBeThousands bool) (string, error) {
	cell = strings.ReplaceAll(strings.Join(strings.Fields(cell), ""), "−", "-")
	if mayBeThousands && maybeThousands.MatchString(cell) {
		return "", errors.New("that comma may part thousands or decimals; write the number with a point, or with no comma")
	}
	return strings.Replace(cell, ",", ".", 1), nil
}

// Truth turns the ways in which spreadsheets spell one into true or false.
func Truth(cell string) string {
	switch strings.ToLower(cell) {
	case "1", "x", "y", "ja", "oui", "wahr", "vrai":
		return "true"
	case "0", "n", "nein", "non", "falsch", "faux":
		return "false"
	}
	return cell
}

// List splits a cell that holds several values.
func List(cell string) (items []string) {
	if inThousands.MatchString(cell) || withZeros.MatchString(cell) || rounded.MatchString(cell) {
		return []string{cell}
	}
	return trim(strings.FieldsFunc(cell, func(r rune) bool { return strings.ContainsRune(",;|\n", r) }))
}
