package main

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"text/tabwriter"
	"text/template"

	"github.com/railbridge/railbridge/configs"
	"github.com/railbridge/railbridge/internal/config"
)

type initCommand struct {
	File    string       `arg:"" default:"railbridge.yaml" help:"The file to write (default: ${default}). It must not exist."`
	Address *config.Host `placeholder:"IP" help:"The address to listen on. By default it is this machine's first."`
}

func (c *initCommand) Run() error {
	address := machineAddress()
	if c.Address != nil {
		address = c.Address.Addr
	}
	base := strings.TrimSuffix(c.File, filepath.Ext(c.File))
	files := map[string][]byte{c.File: starter(address, filepath.Base(base)), base + ".schema.json": []byte(configs.Schema)}
	if !address.IsLoopback() {
		var err error
		if files[base+".crt"], files[base+".key"], err = selfSigned(address); err != nil {
			return err
		}
	}
	if err := createAll(files); err != nil {
		return err
	}
	written, err := config.Load(c.File)
	if err == nil {
		printPhoneSettings(c.File, written)
	}
	return err
}

// machineAddress prefers IPv4, and loopback to none.
func machineAddress() netip.Addr {
	best := netip.AddrFrom4([4]byte{127, 0, 0, 1})
	interfaces, _ := net.Interfaces()
	for _, device := range interfaces {
		addresses, _ := device.Addrs()
		for _, address := range addresses {
			prefix, _ := netip.ParsePrefix(address.String())
			if ip := prefix.Addr(); device.Flags&net.FlagRunning != 0 && ip.IsGlobalUnicast() && (best.IsLoopback() || best.Is6() && ip.Is4()) {
				best = ip
			}
		}
	}
	return best
}

func starter(address netip.Addr, base string) []byte {
	// That is 80 bits, with one letter case for the sake of a phone's keypad.
	secret := func() string { return strings.ToLower(rand.Text()[:16]) }
	var text bytes.Buffer
	_ = template.Must(template.New("").Funcs(template.FuncMap{"secret": secret}).Parse(configs.Starter)).Execute(&text, map[string]any{
		"Base": base, "Address": address, "HTTPS": !address.IsLoopback(),
		"SIP": netip.AddrPortFrom(address, 5060), "TLS": netip.AddrPortFrom(address, 5061), "HTTP": netip.AddrPortFrom(address, 8080),
	}) // what it writes is loaded afterwards
	return text.Bytes()
}

// createAll writes all of the files, for their owner alone, or none.
func createAll(files map[string][]byte) (err error) {
	for name, content := range files {
		file, openErr := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
		if errors.Is(openErr, fs.ErrExist) {
			return fmt.Errorf("%s exists already; name another file, or remove that one", name)
		} else if openErr != nil {
			return fmt.Errorf("%w; name a file in a folder that you can write to", openErr)
		}
		defer func() {
			if err != nil {
				_ = os.Remove(name)
			}
		}()
		_, err = file.Write(content)
		if err = errors.Join(err, file.Close()); err != nil {
			return err
		}
	}
	return nil
}

func printPhoneSettings(file string, c *config.Config) {
	fmt.Printf("Wrote %s for %s. Start the bridge:\n\n  railbridge serve --config %[1]s\n\n", file, c.Listen.SIP.Addr())
	fmt.Printf("In a desk phone, set the SIP server (or registrar, or domain) to %s, port %d, UDP. Then give it one of these:\n\n", c.Listen.SIP.Addr(), c.Listen.SIP.Port())
	table := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "  User name\tPassword\tNumber")
	for _, user := range c.Users {
		if user.HTTPOnly {
			user.Number = "(only for the console)"
		}
		fmt.Fprintf(table, "  %s\t%s\t%s\n", user.ID, user.Password, user.Number)
	}
	_ = table.Flush()
	scheme, warning := "http", ""
	if c.Listen.HTTPS {
		scheme, warning = "https", " The browser will warn of its self-signed certificate."
	}
	fmt.Printf("\nFrom driver1, dial 1200 to reach controller1. The same logins open the console at %s://%s/.%s\n", scheme, c.Listen.HTTP, warning)
}
