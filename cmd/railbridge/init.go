package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/railbridge/railbridge/configs"
)

type initCommand struct {
	File string `arg:"" default:"railbridge.yaml" help:"The file to write (default: ${default}). It must not exist."`
}

func (c *initCommand) Run() error {
	file, err := os.OpenFile(c.File, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600) // it will hold passwords
	if err != nil {
		return err
	}
	_, err = file.WriteString(configs.Example)
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	fmt.Printf("Wrote %s. Put in your address and users, then run:\n\n  railbridge serve --config %[1]s\n", c.File)
	return nil
}
