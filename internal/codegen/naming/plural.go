package naming

import (
	"slices"
	"strings"
	"unicode"
)

var irregularPlurals = map[string]string{
	"axis": "axes", "calf": "calves", "child": "children", "criterion": "criteria", "datum": "data",
	"echo": "echoes", "epoch": "epochs", "foot": "feet", "goose": "geese", "half": "halves", "hero": "heroes",
	"knife": "knives", "leaf": "leaves", "life": "lives", "loaf": "loaves", "man": "men", "matrix": "matrices",
	"mouse": "mice", "ox": "oxen", "person": "people", "potato": "potatoes", "quiz": "quizzes",
	"shelf": "shelves", "thief": "thieves", "tomato": "tomatoes", "tooth": "teeth", "vertex": "vertices",
	"wife": "wives", "wolf": "wolves", "woman": "women",
	"alias": "aliases", "atlas": "atlases", "bias": "biases", "canvas": "canvases", "gas": "gases", "lens": "lenses",
}

// massNouns have no plural, though they do not end in s.
var massNouns = []string{
	"aircraft", "children", "data", "deer", "equipment", "feedback", "fish", "information",
	"media", "metadata", "money", "people", "sheep", "software",
}

// Plural returns the name of a slice of the type, and the name of its table. For a
// word that has no plural, or is one, those are "NewsList" and "news".
func Plural(name string) (slice, table string) {
	all := words(name)
	last := all[len(all)-1]
	plural, ok := pluralWord(last)
	if !ok {
		return name + "List", Snake(name)
	}
	at := strings.LastIndex(name, last)
	all[len(all)-1] = strings.ToLower(plural)
	return name[:at] + plural + name[at+len(last):], Snake(strings.Join(all, "_"))
}

func pluralWord(word string) (string, bool) {
	lower := strings.ToLower(word)
	endsIn := func(suffixes ...string) bool {
		return slices.ContainsFunc(suffixes, func(suffix string) bool { return strings.HasSuffix(lower, suffix) })
	}
	if !strings.ContainsFunc(word, unicode.IsLower) { // an initialism
		return word + "s", !endsIn("s")
	}
	if plural, ok := irregularPlurals[lower]; ok {
		return word[:1] + plural[1:], true
	}
	switch {
	case strings.HasSuffix(word, "sis"):
		return strings.TrimSuffix(word, "is") + "es", true
	case endsIn("ss", "us", "x", "z", "ch", "sh"):
		return word + "es", true
	case endsIn("s") || slices.Contains(massNouns, lower):
		return "", false
	case strings.HasSuffix(word, "y") && !endsIn("ay", "ey", "oy", "uy"):
		return strings.TrimSuffix(word, "y") + "ies", true
	default:
		return word + "s", true
	}
}
