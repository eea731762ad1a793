package entity

import (
	"fmt"
	"maps"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/isostore/isostore/internal/schema/spelling"
)

// tag holds the options of a struct tag or of a directive. One that takes no value
// has the empty string.
type tag map[string]string

// validOptions maps each valid option to an example of its value, if it takes one.
type validOptions map[string]string

var (
	fieldOptions = validOptions{
		"-": "", "key": "", "auto": "", "ref": "Entity", "cascade": "", "unique": "", "index": "", "sort": "",
		"live": "", "fold": "",
		"size": "128", "text": "", "json": "", "version": "", "deleted": "", "owned": "",
		"created": "", "updated": "", "serial": "",
		"as": "string", "plain": "",
		"column": "name", "table": "name", "was": "old_name", "via": "Field", "through": "Entity", "fill": "value",
	}
	entityOptions = validOptions{"table": "name", "plural": "Name", "was": "old_name"}

	// reflect.StructTag passes over what it cannot read, which would drop a key or an index in silence.
	meantForUs     = regexp.MustCompile(`(?i)(^|[\s,;"])(iso)?store\s*[:=]`)
	quoted         = regexp.MustCompile(`"(\\.|[^"\\])*"`)
	listedOption   = regexp.MustCompile(`([^\s,=]*)(?:\s*(=)\s*(?:'((?:[^']|'')*)'(?:[\s,]|$)|([^\s,]*)))?`)
	errorInTagText = `the struct tag is malformed; write it as store:"option,option=value"`
)

// parseTag reads the store key of a struct tag. It returns the options that are
// valid, and a sentence for each fault.
func parseTag(structTag string) (tag, []string) {
	text, ok := reflect.StructTag(structTag).Lookup("store")
	mentions := len(meantForUs.FindAllString(quoted.ReplaceAllString(structTag, `" `), -1))
	if mentions > 1 || mentions == 1 && !ok {
		return tag{}, []string{errorInTagText}
	}
	options, faults := fieldOptions.parse("tag", text)
	if size, ok := options["size"]; ok && options.size() < 1 {
		delete(options, "size")
		faults = append(faults, fmt.Sprintf("size=%s is not a whole number above 0; write one, or use `text` for no limit", size))
	}
	return options, faults
}

// parse reads options that commas or spaces separate. A value that has either goes
// between single quotes.
func (v validOptions) parse(what, text string) (options tag, faults []string) {
	options = tag{}
	for _, match := range listedOption.FindAllStringSubmatch(text, -1) {
		name, hasArgument, bare := match[1], match[2] != "", match[4]
		argument := bare + strings.ReplaceAll(match[3], "''", "'")
		example, known := v[name]
		switch {
		case match[0] == "":
		case !known:
			faults = append(faults, spelling.Unknown(what, name, slices.Sorted(maps.Keys(v))))
		case name == "sort" && (!hasArgument || argument != ""):
			if !options.addSort(argument) {
				faults = append(faults, fmt.Sprintf("`%s` is given twice; keep one", strings.TrimRight(match[0], ", ")))
			}
		case name == "sort":
			faults = append(faults, "`sort=` needs a field; write it as sort=Field, or `sort` alone")
		case options.has(name):
			faults = append(faults, fmt.Sprintf("`%s` is given twice; keep one", name))
		case example == "" && hasArgument:
			faults = append(faults, fmt.Sprintf("`%s` takes no value; write it alone", name))
		case example != "" && argument == "":
			faults = append(faults, fmt.Sprintf("`%s` needs a value; write it as %s=%s", name, name, example))
		case strings.HasPrefix(bare, "'"):
			faults = append(faults, fmt.Sprintf("the value of `%s` has no closing quote; add it, and write a quote inside it twice", name))
		default:
			options[name] = argument
		}
	}
	return options, faults
}

func splitList(text string) []string { return strings.Fields(strings.ReplaceAll(text, ",", " ")) }

// has reports whether the tag has any of the options.
func (t tag) has(options ...string) bool {
	return slices.ContainsFunc(options, func(option string) bool { _, ok := t[option]; return ok })
}

// sorts returns the value of each sort option, which alone may repeat.
func (t tag) sorts() []string {
	if !t.has("sort") {
		return nil
	}
	return strings.Split(t["sort"], "\n")
}

// addSort reports whether the sort option is a new one.
func (t tag) addSort(leaders string) bool {
	if slices.Contains(t.sorts(), leaders) {
		return false
	}
	t["sort"] = strings.Join(append(t.sorts(), leaders), "\n")
	return true
}

// under returns the options of both tags. Where they differ, the outer one counts.
func (t tag) under(outer tag) tag {
	merged := tag{}
	maps.Copy(merged, t)
	maps.Copy(merged, outer)
	return merged
}

// size returns the size option, or zero.
func (t tag) size() int {
	size, err := strconv.ParseInt(t["size"], 10, 32)
	if err != nil {
		return 0
	}
	return int(size)
}

// outside returns the tag's options that are not among the allowed.
func (t tag) outside(allowed ...string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(t)), func(option string) bool { return slices.Contains(allowed, option) })
}
