package api

import (
	"cmp"
	"io"
	"mime"
	"net/http"
	"os"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
)

// allowTime moves the deadline of a response.
func allowTime(ctx huma.Context, d time.Duration) {
	_, w := humago.Unwrap(ctx)
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(d)) // a writer without deadlines needs none
}

func offerAs(ctx huma.Context, name, contentType string) {
	disposition := "inline"
	if extensions[contentType] == "" {
		disposition = "attachment"
	}
	ctx.SetHeader("Content-Type", contentType)
	ctx.SetHeader("Content-Disposition", mime.FormatMediaType(disposition, map[string]string{"filename": name}))
	allowTime(ctx, transferTime)
}

// serveFile takes ranges, closes the file, and reports whether all of it was sent.
func serveFile(ctx huma.Context, file *os.File, name, contentType string, changed time.Time) (whole bool) {
	defer file.Close()
	offerAs(ctx, name, contentType)
	r, w := humago.Unwrap(ctx)
	http.ServeContent(w, r, "", changed, file)
	_, err := file.Read(make([]byte, 1))
	return err == io.EOF && r.Context().Err() == nil && cmp.Or(r.Header.Get("Range"), "bytes=0-") == "bytes=0-"
}
