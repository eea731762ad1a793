package sqlcore

import (
	"net/url"
	"strings"
	"testing"
)

func TestParseURLTakesAPasswordAsTyped(t *testing.T) {
	for typed, want := range map[string]string{
		"plain": "plain", "p@ss": "p@ss", "a/b": "a/b", "why?": "why?", "#1": "#1", "a:b": "a:b", "a b": "a b",
		"100%": "100%", "a%40b": "a@b", "a+b": "a+b", "x?y=z": "x?y=z", "é[]": "é[]",
	} {
		for _, rest := range []string{"db.example:5432/shop", "[::1]:5432/shop?name=me@home"} {
			got, err := ParseURL("postgres://ann:" + typed + "@" + rest)
			if err != nil {
				t.Errorf("%q: %v", typed, err)
				continue
			}
			password, _ := got.User.Password()
			if got.User.Username() != "ann" || password != want || got.Port() != "5432" || got.Path != "/shop" {
				t.Errorf("%q before %s: got %q, password %q", typed, rest, got, password)
			}
		}
	}
}

func FuzzParseURL(f *testing.F) {
	f.Add("p@ss/word?x=1", "db:5432/shop?sslmode=disable")
	f.Add("%zz", "[::1/shop")
	f.Fuzz(func(t *testing.T, password, rest string) {
		const marker = "s3cr3t"
		if _, err := ParseURL("mysql://ann:" + marker + password + "@" + rest); err != nil && strings.Contains(err.Error(), marker) {
			t.Fatalf("the error shows the password: %v", err)
		}
		got, err := ParseURL("mysql://" + url.UserPassword("ann", password).String() + "@db/shop")
		if err != nil {
			t.Fatal(err)
		}
		if back, _ := got.User.Password(); back != password {
			t.Fatalf("the escaped password %q came back as %q", password, back)
		}
	})
}
