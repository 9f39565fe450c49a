# yaml-language-server: $schema=railbridge.schema.json
#
# Your railway. After a change, run `railbridge check` on this file, and send the bridge SIGHUP.
# docs/configuration.md lists every key.
version: 1

listen:
  sip: "127.0.0.1:5060" # UDP and TCP
  http: "127.0.0.1:8080" # the console and the API; on UDP, the audio of browsers
  https: false # browsers on other machines give the microphone only to HTTPS
# tls: "127.0.0.1:5061" # SIP over TLS
# advertise: 127.0.0.1 # behind 1:1 NAT, put the public address
  rtp_ports: 10000-19999 # two for each leg; keep clear of the system's ephemeral ports

data: railbridge-data # the database and the recordings, beside this file

# tls: {certificate: "railbridge.crt", key: "railbridge.key"}

media:
  # Audio goes only to the host that signalled the call, or to one that has sent
  # audio itself. List here any other media hosts, such as a gateway's.
  trusted_ranges: []

# A caller who gives a user's id or number must know the password. Everyone else is a guest.
# A password may also be {file: NAME}, or a password_hash from `railbridge hash`.
users:
  - id: controller1
    password: demo-controller1
    role: controller
    number: 71000101 # its functional number
    priority: 200 # on the floor: 1 to 255, the higher wins
    call_priority: 3 # when a trunk or the bridge is full: 0 to 4, the lower wins
  - {id: driver1, password: demo-driver1, role: driver, number: 20471101}
  - {id: driver2, password: demo-driver2, role: driver, number: 20471201}
  - {id: admin, password: demo-admin, role: administrator, http_only: true}

# More users from a spreadsheet, and sections from a GIS. docs/importing.md has the columns.
import:
  users: users.csv
  sections: sections.geojson

recording: {keep: 36500d, keep_access_log: 36500d}

# Any driver may take a free train number.
functions:
  - {number: 2XXXXXXX*, holders: [role:driver]}

# Who is responsible where. docs/railway-calls.md explains it.
# sections:
#   - name: north
#     polygon: [[7.5, 50.2], [8.5, 50.2], [8.5, 50.4], [7.5, 50.4]] # longitude, latitude
#     controllers: [{desk: 71000101}]

locations:
  fallback: [71000101] # for a train whose place is unknown

# Gateways. docs/gsm-r.md explains them.
# trunks:
#   - name: gsmr
#     address: 127.0.0.2:5060
#     gsmr: true
#     numbers: [2*, 3*, 4*]

# Without "guests: true", a room is for users only.
rooms:
  - number: 1200
    name: driver to controller
    record: true
    controllers: {direct_from: [role:driver]}
    floor: {from_members: 3, talkers: 2, by_voice: true, monitors: [role:controller]}

  # It calls all who are in the caller's section. With no sections, it calls only the fallback.
  - number: 299
    name: railway emergency
    record: true
    emergency: {}

  # Each number of a pattern is a call of its own.
  - number: 8XXX
    name: conferences

  - number: 500
    name: shunting team, with the assurance tone
    floor: {talkers: 2, by_voice: true}
    avc: {mode: positive, joiners: supervise}

  - number: 501
    name: one talker at a time
    floor: {talkers: 1, at_limit: preempt, talk_time: 30s, monitors: [role:controller]}
