// Package configs embeds the configurations that ship with Railbridge.
package configs

import _ "embed"

// Demo is the railway that runs when no configuration is given.
//
//go:embed demo.yaml
var Demo string

// Example is the annotated starting point for an operator's own railway.
//
//go:embed example.yaml
var Example string
