package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"golang.org/x/term"

	"github.com/railbridge/railbridge/internal/password"
)

type hashCommand struct {
	Names []string `arg:"" name:"name" help:"The user's id; and its number, if a phone logs in under that."`
	Realm string   `default:"railbridge" help:"The configuration's digest.realm."`
}

func (c *hashCommand) Run() error {
	if slices.ContainsFunc(append(c.Names, c.Realm), func(name string) bool { return name == "" || strings.ContainsAny(name, ": ") }) {
		return errors.New("a name or realm has no colon or space")
	}
	secret, err := readPassword()
	if err != nil || secret == "" {
		return errors.Join(errors.New("give the password on standard input"), err)
	}
	fmt.Println(password.Hash(secret, c.Realm, c.Names...))
	return nil
}

func readPassword() (string, error) {
	const longest = 1024
	if input := int(os.Stdin.Fd()); term.IsTerminal(input) {
		fmt.Fprint(os.Stderr, "Password: ")
		defer fmt.Fprintln(os.Stderr)
		typed, err := term.ReadPassword(input)
		return string(typed), err
	}
	line, _ := bufio.NewReader(io.LimitReader(os.Stdin, longest+1)).ReadString('\n') // its end needs no newline
	if len(line) > longest {
		return "", fmt.Errorf("it may have %d bytes", longest)
	}
	return strings.TrimRight(line, "\r\n"), nil
}
