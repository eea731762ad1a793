package sqlcore

import "testing"

func TestAPositionIncludesOnlyWhatItHasAllOf(t *testing.T) {
	for _, c := range []struct {
		replica, primary string
		want             bool
	}{
		{"a:1-5", "a:1-5", true},
		{"a:1-9,\nb:1", "b:1,a:1-5", true},
		{"a:1-4", "a:1-5", false},
		{"a:1-3:5-9", "a:1-5", false}, // a parallel replica that has left a gap
		{"a:1-3:5-9", "a:1-3:5", true},
		{"b:1-9", "a:1-5", false},
		{"a:1-9", "a:1-5,b:1", false},
		{"a:1-9", "a:1-5:tag:1-2", false},
		{"a:1-5:tag:1-2", "a:1-5:tag:1-2", true},
		{"0-7:0-12,1-7:0-3", "0-7:0-9", true},
		{"0-8:0-12", "0-7:0-9", false},
		{"a:1-9", "", false},
		{"a:1-9", "<nil>", false},
	} {
		if got := parsePosition(c.replica).includes(parsePosition(c.primary)); got != c.want {
			t.Errorf("%q includes %q: got %t", c.replica, c.primary, got)
		}
	}
}
