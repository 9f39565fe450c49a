// Package configs embeds the configurations that ship with Railbridge.
package configs

import _ "embed"

// Demo is the railway that runs when no configuration is given.
//
//go:embed demo.yaml
var Demo string

// Starter is the template from which `railbridge init` writes an operator's own.
//
//go:embed starter.yaml.tmpl
var Starter string

// Schema is the JSON Schema of a configuration. `make generate` renews it.
//
//go:embed schema.json
var Schema string
