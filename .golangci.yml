version: "2"

linters:
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - exhaustive
    - gocritic
    - intrange
    - misspell
    - modernize
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - unparam
  settings:
    exhaustive:
      default-signifies-exhaustive: true
      check: [switch, mapliteral]
    errcheck:
      exclude-functions: [fmt.Fprintf, fmt.Fprintln, (*net.conn).Close, (*os.File).Close, (io.Closer).Close, (io.ReadCloser).Close, (net.Listener).Close, (net.Conn).Close, (net.PacketConn).Close]
    nolintlint:
      require-explanation: true
    depguard:
      # Imports point one way: cmd → internal → the five public packages, which know nothing of each other.
      rules:
        public:
          files: ["${base-path}/sip/**", "${base-path}/media/**", "${base-path}/mixer/**", "${base-path}/floor/**", "${base-path}/supervision/**", "!$test"]
          list-mode: lax
          deny:
            - {pkg: github.com/railbridge/railbridge, desc: a public package imports only its own internal packages}
          allow: # Go itself keeps these to their own trees
            - github.com/railbridge/railbridge/sip/internal
            - github.com/railbridge/railbridge/media/internal
        pure:
          files: ["${base-path}/mixer/**", "${base-path}/floor/**", "${base-path}/supervision/**", "!$test"]
          deny:
            - {pkg: net, desc: state machines and the mixer know no sockets}
            - {pkg: os, desc: state machines and the mixer do no I/O}
            - {pkg: sync, desc: one worker owns a call}
        rules:
          files: ["${base-path}/internal/access/**", "${base-path}/internal/dialplan/**", "${base-path}/internal/admission/**", "!$test"]
          list-mode: strict
          allow: # no I/O, no clock and no locks
            - cmp
            - net/netip
            - slices
            - github.com/railbridge/railbridge/internal/access
            - github.com/railbridge/railbridge/internal/config
            - github.com/railbridge/railbridge/internal/directory
        call:
          files: ["${base-path}/internal/call/**"]
          deny:
            - {pkg: net/http, desc: a call knows nothing of HTTP}
            - {pkg: database/sql, desc: a call knows nothing of SQL}
        product:
          files: ["!$test", "!${base-path}/internal/bench/**", "!${base-path}/internal/testphone/**"]
          deny:
            - {pkg: github.com/railbridge/railbridge/internal/testphone, desc: for tests and benchmarks only}
            - {pkg: github.com/railbridge/railbridge/internal/audiotest, desc: for tests and benchmarks only}
            - {pkg: github.com/railbridge/railbridge/internal/memnet, desc: for tests and benchmarks only}
            - {pkg: github.com/railbridge/railbridge/internal/jsonshape, desc: for tests only}
  exclusions:
    rules:
      # Most maps are partial on purpose. Those that name the event of each effect must be whole.
      - {linters: [exhaustive], text: map literal, path-except: internal/call/events.go}

formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/railbridge/railbridge]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
