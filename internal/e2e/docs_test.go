package e2e

import (
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func TestTheDocsNameOnlyTestsThatExist(t *testing.T) {
	var source strings.Builder
	err := filepath.WalkDir("../..", func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, "_test.go") {
			source.Write(must(os.ReadFile(path)))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	named := regexp.MustCompile("`((?:Test|Benchmark|Fuzz)\\w+)`")
	for _, page := range must(filepath.Glob("../../docs/*.md")) {
		for line := range strings.Lines(string(must(os.ReadFile(page)))) {
			names := named.FindAllStringSubmatch(line, -1)
			if strings.HasPrefix(line, "| R-") && len(names) == 0 {
				t.Errorf("%s: no test holds %s", page, line)
			}
			for _, name := range names {
				if !strings.Contains(source.String(), "\nfunc "+name[1]+"(") {
					t.Errorf("%s names %s, which does not exist", page, name[1])
				}
			}
		}
	}
}

func TestTheAPIGuideHasEveryRoute(t *testing.T) {
	guide := string(must(os.ReadFile("../../docs/api.md")))
	simulated(t, demo, func(r *rig) {
		for _, route := range r.routes() {
			require(r, route+" is in the guide", strings.Contains(guide, "`"+route+"`"), true)
		}
	})
}
