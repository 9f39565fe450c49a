package config

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
)

const (
	maxImportSize = 64 << 20
	maxSecretSize = 1 << 20
)

// resolve takes a file's name as relative to the configuration's own.
func (l locator) resolve(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(filepath.Dir(l.decoder.file), name)
}

func (l locator) readFile(name string, limit int) ([]byte, error) {
	data, err := readAtMost(l.resolve(name), limit+1)
	if len(data) > limit {
		return nil, fmt.Errorf("the file is larger than %d MiB", limit>>20)
	}
	return data, err
}

func readAtMost(path string, size int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, int64(size)))
}
