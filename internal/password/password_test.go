package password

import "testing"

func TestAHashStandsForItsPasswordUnderItsNamesAndRealmOnly(t *testing.T) {
	hashed, err := ParseHash(Hash("Circle Of Life", "testrealm@host.com", "Mufasa", "71"))
	if err != nil {
		t.Fatal(err)
	}
	// The first is the example of RFC 2617.
	if got := hashed.HA1("Mufasa", "testrealm@host.com", "MD5"); got != "939e7578ed9e3c518a452acee763bce9" {
		t.Errorf("H(A1) is %s", got)
	}
	if hashed.HA1("71", "testrealm@host.com", "SHA-256") != Plain("Circle Of Life").HA1("71", "testrealm@host.com", "SHA-256") {
		t.Error("the hash and the password disagree")
	}
	if hashed.HA1("Scar", "testrealm@host.com", "MD5")+hashed.HA1("Mufasa", "other", "MD5") != "" {
		t.Error("it serves another name or realm")
	}
	for _, p := range []Password{hashed, Plain("Circle Of Life")} {
		if !p.Is("Mufasa", "Circle Of Life") || p.Is("Mufasa", "circle of life") || p.Is("Mufasa", hashed.Stored()) {
			t.Errorf("%q takes the wrong passwords", p.Stored())
		}
	}
	if (Password{}).Is("Mufasa", "") {
		t.Error("no password lets somebody in")
	}
}

func FuzzParseHash(f *testing.F) {
	f.Add(Hash("secret", "railbridge", "a", "1"))
	f.Fuzz(func(t *testing.T, text string) {
		if p, _ := ParseHash(text); p.Is("a", "wrong") || len(p.HA1("a", "railbridge", "MD5"))%32 != 0 {
			t.Errorf("%q was misread", text)
		}
	})
}
