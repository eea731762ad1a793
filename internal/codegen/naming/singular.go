package naming

import (
	"slices"
	"strings"
)

// Words splits a Go name: "HTTPServerIDs2" is HTTP, Server and IDs2.
func Words(name string) []string { return words(name) }

// singularAlready end in s, and are no plurals.
var singularAlready = []string{"news", "series", "species", "data", "sms", "dns", "https", "tls", "css", "os"}

// endsInE have a plural that looks like another word's.
var endsInE = []string{
	"movie", "cookie", "tie", "pie", "calorie", "zombie", "cache", "niche", "size", "prize",
	"house", "warehouse", "cause", "clause", "use", "pause", "spouse",
}

// Singular returns the name whose [Plural] this is, or the name itself if it is no plural.
func Singular(name string) string {
	all := words(name)
	last := all[len(all)-1]
	start, lower := name[:strings.LastIndex(name, last)], strings.ToLower(last)
	for singular, plural := range irregularPlurals {
		if lower == singular || slices.Contains(singularAlready, lower) {
			return name
		}
		if lower == plural {
			return start + last[:1] + singular[1:]
		}
	}
	endsIn := func(suffixes ...string) bool {
		return slices.ContainsFunc(suffixes, func(suffix string) bool { return strings.HasSuffix(last, suffix) })
	}
	switch {
	case slices.Contains(endsInE, strings.TrimSuffix(lower, "s")), slices.Contains([]string{"menus", "skus"}, lower):
		return strings.TrimSuffix(name, "s")
	case endsIn("ss", "us", "is"):
		return name
	case endsIn("yses"):
		return strings.TrimSuffix(name, "es") + "is"
	case endsIn("ies"):
		return strings.TrimSuffix(name, "ies") + "y"
	case endsIn("sses", "uses", "xes", "zes", "ches", "shes"):
		return strings.TrimSuffix(name, "es")
	}
	return strings.TrimSuffix(name, "s")
}
