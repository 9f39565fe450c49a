package config

import (
	"encoding"
	"errors"
	"fmt"
	"math"
	"reflect"
	"strconv"
	"strings"
	"time"

	"github.com/goccy/go-yaml/ast"

	"github.com/railbridge/railbridge/internal/directory"
)

const day = 24 * time.Hour

// decodeScalar goes by a value's text and not by YAML's guess at its type, so
// that a number such as 0501 keeps its zero. It honours the tags oneof, min, max and form.
func decodeScalar(target reflect.Value, node ast.Node, tag reflect.StructTag, at locator) {
	if block, ok := node.(*ast.LiteralNode); ok {
		node = block.Value
	}
	text, single := scalarText(node, target)
	switch {
	case node.Type() == ast.NullType:
		at.fail("has no value")
	case !single:
		at.fail("want a single value here")
	default:
		if err := setScalar(target, text, tag); err != nil {
			at.fail("bad value %.80q: %v", text, err)
		}
	}
}

// decodeSecret takes the text itself, or {file: NAME}. It never quotes either.
func decodeSecret(target reflect.Value, node ast.Node, at locator) {
	pair, isPair := node.(*ast.MappingNode)
	if !isPair {
		decodeScalar(target, node, "", at)
		return
	} else if len(pair.Values) != 1 || pair.Values[0].Key.GetToken().Value != "file" {
		at.fail("want the secret itself, in quotes if it begins with a bracket, or {file: NAME}")
		return
	}
	data, err := at.readFile(pair.Values[0].Value.GetToken().Value, maxSecretSize)
	secret := strings.TrimSpace(string(normalize(data)))
	if err == nil && (secret == "" || strings.Contains(secret, "\n")) {
		err = errors.New("its file must hold one line")
	}
	at.failOn(err)
	target.SetString(secret)
}

// scalarText also takes a selector as a key and its value: people write
// "role: controller", and within braces the library reads role:controller so.
func scalarText(node ast.Node, target reflect.Value) (text string, single bool) {
	if pair, ok := node.(*ast.MappingNode); ok && len(pair.Values) == 1 && target.Type() == reflect.TypeFor[directory.Selector]() {
		_, single = pair.Values[0].Value.(ast.ScalarNode)
		return pair.Values[0].Key.GetToken().Value + ":" + pair.Values[0].Value.GetToken().Value, single
	}
	_, single = node.(ast.ScalarNode)
	return node.GetToken().Value, single
}

func setScalar(target reflect.Value, text string, tag reflect.StructTag) error {
	if joined := strings.Join(strings.Fields(text), ""); tag.Get("form") == "number" && directory.AllDigits(strings.TrimRight(joined, "Xx*")) {
		text = joined
	}
	switch value := target.Addr().Interface().(type) {
	case encoding.TextUnmarshaler:
		return value.UnmarshalText([]byte(strings.TrimSpace(text)))
	case *string:
		return setChoice(value, text, strings.Fields(tag.Get("oneof")))
	case *bool:
		word := ""
		if setChoice(&word, text, []string{"true", "yes", "on", "false", "no", "off"}) != nil {
			return errors.New("want true or false")
		}
		*value = word == "true" || word == "yes" || word == "on"
		return nil
	}
	return setNumber(target, text, tag)
}

func setChoice(target *string, text string, choices []string) error {
	for _, choice := range choices {
		if strings.EqualFold(choice, text) {
			*target = choice
			return nil
		}
	}
	if meant := likelyMeant(text, choices); meant != "" {
		return fmt.Errorf("did you mean %s?", meant)
	} else if len(choices) > 0 {
		return errors.New("want one of " + strings.Join(choices, ", "))
	}
	*target = text
	return nil
}

func setNumber(target reflect.Value, text string, tag reflect.StructTag) error {
	kind, parse := "a whole number", func(text string) (float64, error) {
		n, err := strconv.ParseInt(text, 10, 32)
		return float64(n), err
	}
	if target.Type() == reflect.TypeFor[time.Duration]() {
		kind, parse = "a duration with its unit", func(text string) (float64, error) {
			text = strings.ReplaceAll(text, " ", "")
			if days, err := strconv.ParseUint(strings.TrimSuffix(text, "d"), 10, 16); err == nil && strings.HasSuffix(text, "d") {
				return float64(days) * float64(day), nil
			}
			d, err := time.ParseDuration(text)
			return float64(d), err
		}
	} else if target.CanFloat() {
		kind, parse = "a number, with a point for decimals", func(text string) (float64, error) { return strconv.ParseFloat(text, 64) }
	}
	number, err := parse(text)
	low, lowErr := parse(tag.Get("min"))
	high, highErr := parse(tag.Get("max"))
	if bounded := lowErr == nil && highErr == nil; bounded && (err != nil || math.IsNaN(number) || number < low || number > high) {
		return fmt.Errorf("want %s, from %s to %s", kind, tag.Get("min"), tag.Get("max"))
	} else if err != nil {
		return errors.New("want " + kind)
	}
	target.Set(reflect.ValueOf(number).Convert(target.Type()))
	return nil
}
