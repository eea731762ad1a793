package spelling

import "testing"

func TestUnknown(t *testing.T) {
	for word, want := range map[string]string{
		"uniqe":   `unknown tag "uniqe"; did you mean "unique"?`,
		"KEY":     `unknown tag "KEY"; did you mean "key"?`,
		"indexed": `unknown tag "indexed"; did you mean "index"?`,
		"notnull": `unknown tag "notnull"; use one of index, key, unique`,
	} {
		if got := Unknown("tag", word, []string{"index", "key", "unique"}); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}
