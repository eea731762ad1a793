package entity

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"testing"
)

func TestTagsAsPeopleTypeThem(t *testing.T) {
	want := tag{"ref": "Tenant", "cascade": "", "size": "64"}
	for _, text := range []string{
		`store:"ref=Tenant,cascade,size=64"`,
		`store:"ref=Tenant, cascade, size=64"`,
		`store:" ref = Tenant ,cascade,,size=64, "`,
		`store:"ref=Tenant cascade size=64"`,
		`json:"store:x" store:"ref=Tenant,cascade,size=64" doc:"in store: yes"`,
	} {
		if got, faults := parseTag(text); !maps.Equal(got, want) || len(faults) > 0 {
			t.Errorf("%s gave %v and %q", text, got, faults)
		}
	}
}

// Package reflect reads each of these as no tag at all.
func TestMalformedTagsAreNotIgnored(t *testing.T) {
	for _, text := range []string{
		`store: "key"`, `store:key`, `store:'key'`, `store="key"`, `store:"key`, `Store:"key"`, `isostore:"key"`,
		`json:"id",store:"key"`, `json:id store:"key"`, `store:"key" store:"auto"`, `store:“key”`,
	} {
		if _, faults := parseTag(text); !slices.Equal(faults, []string{errorInTagText}) {
			t.Errorf("%s gave %q", text, faults)
		}
	}
}

// FuzzParseTag checks that only known options come out, and that they survive
// being written and read again.
func FuzzParseTag(f *testing.F) {
	for _, seed := range []string{`store:"key,auto"`, `store:"ref=A, cascade"`, `store:"size=-1"`, `store:"was=a=b"`, `a:"\"" store:"-"`, `store:"=,="`, `store:"fill='a,''b'"`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		options, _ := parseTag(text)
		var written []string
		for name, argument := range options {
			if example, known := fieldOptions[name]; !known || name != "sort" && (example == "") != (argument == "") {
				t.Fatalf("%q gave the option %s=%s", text, name, argument)
			}
			if argument != "" {
				name += "='" + strings.ReplaceAll(argument, "'", "''") + "'"
			}
			written = append(written, name)
		}
		again, faults := parseTag("store:" + strconv.Quote(strings.Join(written, ",")))
		if !maps.Equal(options, again) || len(faults) > 0 {
			t.Errorf("%q gave %v, and that gave %v and %q", text, options, again, faults)
		}
	})
}
